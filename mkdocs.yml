# scripts/docs builds this site. It runs the tutorial's notebooks, and fails on any error or broken link.
site_name: amrex-gpp
site_description: The Gross-Pitaevskii-Poisson equations with adaptive mesh refinement
copyright: The amrex-gpp developers, under the BSD 3-Clause licence
strict: true
# So that the built pages also open from a disk.
use_directory_urls: false
exclude_docs: |
  tutorial/runs/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # The anchors that a git host makes, so that links work in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - mkdocs-jupyter:
      include: ["*.ipynb"]
      execute: true
      allow_errors: false
      # A notebook that has not changed must still be run against the code that has.
      cache: false
      include_source: true
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: null
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            merge_init_into_class: true
            members_order: source
            separate_signature: true
            show_signature_annotations: true

nav:
  - Start:
      - index.md
      - install.md
      - gallery.md
      - other-codes.md
  - Tutorial:
      - tutorial/1_first_merger.ipynb
      - tutorial/2_refinement.ipynb
      - tutorial/3_dwarf_galaxy.ipynb
      - tutorial/4_your_own.ipynb
  - Setting up a run:
      - running.md
      - inputs.md
      - units.md
      - physics.md
      - initial-states.md
      - halos.md
      - spectra.md
      - stored-fields.md
      - particles.md
  - Results:
      - analysis.md
      - diagnostics.md
      - output.md
      - studies.md
  - From Python:
      - python.md
      - extending.md
      - reference.md
  - Large runs:
      - checkpoints.md
      - parallel.md
      - cluster.md
  - How it works:
      - method.md
      - rk4.md
      - performance.md
      - paper.md
      - architecture.md
      - licence.md
