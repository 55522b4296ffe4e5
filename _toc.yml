format: jb-book
root: book/intro
parts:
  - caption: The model
    numbered: 1
    chapters:
      - file: notebooks/model
      - file: notebooks/limit
      - file: notebooks/keller_segel
      - file: notebooks/stability
  - caption: The paper, reproduced
    numbered: 1
    chapters:
      - file: notebooks/method
      - file: notebooks/recovery
      - file: notebooks/robustness
      - file: notebooks/report
      - file: book/playground
  - caption: Beyond the paper
    numbered: 1
    chapters:
      - file: notebooks/solvers
      - file: notebooks/validity
      - file: notebooks/joint
      - file: notebooks/design
      - file: notebooks/tracks
      - file: notebooks/plane
      - file: notebooks/swimmers
      - file: notebooks/laws
      - file: book/conclusion
  - caption: In the laboratory
    numbered: 1
    chapters:
      - file: notebooks/your_data
      - file: notebooks/conditions
      - file: notebooks/microscope
      - file: book/real_cells
      - file: notebooks/own_case
  - caption: Reference
    chapters:
      - file: book/paper_index
      - file: book/notation
      - file: book/commands
      - file: book/formats
      - file: book/rerunning
      - file: book/api
      - file: book/benchmarks
      - file: book/appendix_fields
      - file: book/appendix_tracks
      - file: book/appendix_laws
      - file: book/versions
      - file: book/bibliography
