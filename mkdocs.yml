# The manual as a site: `mkdocs serve` to read it, `mkdocs build` to write it into build/manual.
site_name: gr-icpm
site_description: Index-coded modulation for GNU Radio
site_dir: build/manual
use_directory_urls: false
watch: [CONTRIBUTING.md, grc]

# A broken link or anchor, or a page that is missing from `nav`, fails the build.
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the theme would fetch its fonts from the network
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default}
    - {media: "(prefers-color-scheme: dark)", scheme: slate}
extra_css: [manual.css]

hooks:
  - tools/manual/equations.py
  - tools/manual/pages.py

plugins:
  - search:
      separator: '[\s\-.,:;()=`"/|]+'
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            docstring_style: google
            docstring_section_style: list
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
              warn_missing_types: false
              warn_unknown_params: false  # some are taken as **keywords, or share an entry
            extensions: [tools/manual/docstrings.py]
            filters: ["!^_"]
            heading_level: 3
            inherited_members: [report, plot, status, summary]
            line_length: 80
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - attr_list
  - tables
  - pymdownx.arithmatex: {generic: true, inline_syntax: [dollar], block_syntax: [dollar]}
  - pymdownx.highlight
  - pymdownx.superfences
  # GitHub's anchors, so that one link serves on the site and in the repository.
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

nav:
  - Contents: index.md
  - Start:
      - The idea: idea.md
      - Installing: install.md
      - Tutorial: tutorial.md
      - In a notebook: notebooks.md
  - Design a scheme:
      - Scenario file: scenario.md
      - Designing a scheme: design.md
      - Information and rates: information.md
      - Several symbols: recovery.md
      - Codes over Z_M: ring-codes.md
  - Simulate:
      - Error curves: curves.md
      - Channel codes: ldpc.md
      - Blocks and flowgraphs: blocks.md
      - Channels with echoes: channels.md
  - Deliver files and packets:
      - Sending files: link.md
      - Planning a delivery: planning.md
      - Live packets: packets.md
  - Go on the air:
      - Radios: radios.md
      - Recordings, pipes and sockets: recordings.md
      - Measuring error rates: measuring.md
      - The link as open blocks: open-link.md
      - Single carrier: single-carrier.md
      - OFDM: ofdm.md
      - Finding the signal: acquisition.md
  - Look up:
      - Commands: commands.md
      - Command reference: command-reference.md
      - Python API: api.md
      - API reference: api-reference.md
      - Block reference: block-reference.md
      - Limits: limits.md
      - References: references.md
  - Check the claims:
      - Validation: validation.md
      - Performance: performance.md
  - Formats:
      - Format 2: frame-format.md
      - OFDM frames: frame-format-ofdm.md
      - What frames carry: frame-format-contents.md
      - Test patterns and packets: frame-format-live.md
      - Format 1: frame-format-1.md
      - Fingerprints: fingerprints.md
  - Develop:
      - Contributing: contributing.md
      - Architecture: architecture.md
      - Adding a block: extending-blocks.md
