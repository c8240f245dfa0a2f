"""From tables to a Panel.

`files`, `text` and `sheets` read; `columns` names; `layouts` lengthens; `values`, `calendar`
and `tidy` parse; `groups` and `align` align; `checks` and `completeness` check. `loading` runs them in turn.
"""
