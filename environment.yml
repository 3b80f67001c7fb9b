# For conda and Binder: conda env create -f environment.yml
name: tailbook
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
      - -c constraints.txt
      - -e .[lab]
