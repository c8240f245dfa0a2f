title: Weekly mortality, heat and influenza
author: the wlc developers
copyright: "2026"
# autosummary makes the reference's pages from the list in generated/pages.rst.
exclude_patterns: [book/generated/*, book/_templates]
bibtex_bibfiles: [book/references.bib]

# wlc book runs the notebooks itself, through papermill.
execute:
  execute_notebooks: "off"

parse:
  myst_enable_extensions: [colon_fence, dollarmath]

launch_buttons:
  binderhub_url: ""
  colab_url: ""

sphinx:
  recursive_update: true
  config:
    # Jupyter Book's own list, less Thebe, whose script is added twice and fails in the console.
    extensions: [sphinx_togglebutton, sphinx_copybutton, myst_nb, jupyter_book, sphinx_external_toc, sphinx_design,
                 sphinx_comments, sphinx_book_theme, sphinxcontrib.bibtex, sphinx-mathjax-offline, sphinx.ext.autodoc,
                 sphinx.ext.autosummary, sphinx.ext.napoleon, sphinx.ext.viewcode, wlc_book.glossary]
    # Copy an example without its line numbers, prompts and output.
    copybutton_exclude: .linenos, .gp, .go
    templates_path: [book/_templates]
    autosummary_generate: [book/generated/pages.rst]
    # Some systems cannot tell wlc.Fit's file from wlc.fit's.
    autosummary_filename_map: {wlc.Fit: wlc.Fit-class}
    autodoc_typehints: none
    autodoc_member_order: bysource
    autodoc_preserve_defaults: true
    default_role: py:obj
    napoleon_google_docstring: false
    napoleon_use_ivar: true
    napoleon_use_rtype: false
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    html_static_path: [book/_static]
    html_css_files: [wlc.css]
    html_js_files: [wlc.js]
    myst_heading_anchors: 3
    nb_code_prompt_show: Show a solution
    nb_code_prompt_hide: Hide the solution
    html_theme_options:
      navbar_persistent: []
      home_page_in_toc: true
    html_context:
      default_mode: auto
