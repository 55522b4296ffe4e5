"""What all readers share. A `source.Source` carries the options and the notes.

`headings` and `columns` say which column is which, and `evidence` tests a layout that is a guess.
Last, `fields` or `tracks` sorts and checks the numbers, and `calibration` gives them units.
"""
