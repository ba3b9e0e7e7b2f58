title: Component Reliability from Masked System Failures
author: The masked-lib contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [_build, .venv, venv, env, .git, ".*_cache", .hypothesis, "**.ipynb_checkpoints"]

# Every build runs every chapter. tools/sphinx_book.py does so in parallel.
execute:
  execute_notebooks: force
  timeout: 600

# With an address here or in $BOOK_REPOSITORY, each chapter gets a button that opens it on Binder.
# $BOOK_REVISION overrides the branch.
repository:
  url: ""
  branch: HEAD

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

bibtex_bibfiles: [book/refs.bib]

latex:
  use_jupyterbook_latex: false

sphinx:
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx.ext.mathjax
    - sphinx-mathjax-offline
    - sphinx_exercise
    - sphinx_proof
  local_extensions:
    tools.sphinx_book: .
  config:
    language: en
    autodoc_member_order: bysource
    autodoc_typehints: none
    napoleon_google_docstring: false
    napoleon_use_ivar: true
    napoleon_use_rtype: false
    bibtex_default_style: plain
    math_numfig: true
    numfig_format: {figure: Figure %s, table: Table %s, code-block: Listing %s, section: Section %s}
    togglebutton_hint: Show
    togglebutton_hint_hide: Hide
    nb_ipywidgets_js: {}
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [tables.js]
    html_favicon: book/_static/favicon.svg
    html_use_index: false
    html_domain_indices: false
    html_context: {default_mode: auto}
    html_theme_options:
      navbar_persistent: [] # otherwise the menu button is dead and search appears twice
      home_page_in_toc: true
      search_bar_text: Search this book
      use_download_button: true
      use_fullscreen_button: false
