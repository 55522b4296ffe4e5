"""Text files (`delimited`) and Excel's (`workbook`).

`layouts` says whether a table holds `named_columns`, `profiles` or a `kymograph`.
"""
