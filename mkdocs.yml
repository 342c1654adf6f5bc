site_name: snowbound
site_description: Searching and routing under uncertainty
site_dir: build/site
use_directory_urls: false  # so that the pages also open as plain files
exclude_docs: /site/
watch: [README.md]

# It adds the home page, the API reference and the notebooks, and puts any page not listed below under "More".
hooks: [docs/site/hooks.py]

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/road-network.md
      - tutorials/search.md
      - tutorials/duals.md
      - tutorials/side-constraint.md
      - tutorials/risk.md
      - notebooks/duals.md
      - notebooks/own-method.md
  - Problems:
      - orderings.md
      - tours.md
      - tour-search.md
      - team-search.md
      - maps.md
      - ctp.md
      - planners.md
      - team-models.md
      - constraints.md
      - models.md
  - Using it:
      - commands.md
      - formats.md
      - geography.md
      - solvers.md
      - methods.md
      - pictures.md
      - sweeps.md
  - What is proved:
      - duals.md
      - guarantees.md
      - large-bounds.md
      - sampled-bound.md
      - certificates.md
      - proofs/tours.md
      - proofs/traveler.md
      - proofs/orderings.md
      - reductions.md
      - reproduce.md
  - Reference:
      - api.md
      - glossary.md
      - benchmarks.md
      - developing.md

theme:
  name: material
  font: false  # fetch nothing
  palette:
    primary: blue grey
  features: [content.code.copy, navigation.footer, navigation.sections]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 2
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # GitHub's anchors

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options:
              warn_unknown_params: false  # options are documented one by one, and passed as **options
              warn_missing_types: false
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 2
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

validation:
  links:
    anchors: warn
    unrecognized_links: warn

extra:
  run_notebooks: !ENV [SNOWBOUND_RUN_NOTEBOOKS, false]
