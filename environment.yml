# The packages of `make book`, from the same lock, for conda and Binder. pip takes no local folder
# beside pinned hashes, so `sh postBuild` then adds the library; Binder runs that by itself.
name: chemo
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.lock
