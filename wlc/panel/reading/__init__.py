"""From tables to a Panel. `loading` runs these steps in turn.

Read: `files`, `text`, `workbooks`, `headers` and `sheets`. Name and lengthen: `columns` and `layouts`.
Parse into `rows`: `tidy`, with `values`, `units`, `calendar`, `repeats` and `readings`.
Align: `groups`, `sums`, `align` and `gaps`. Check: `checks`, `completeness`, `stations` and the `account`.
The other tables: `regions` (with `geofiles` and `geodata`), `reports` and `lives`.
What is unclear is one of the `refusals`, to which `advice` adds the call that works.
"""
