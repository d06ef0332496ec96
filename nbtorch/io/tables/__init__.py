"""Tables as people save them. Nothing here knows of furnaces or of SIMS.

A file becomes columns in these stages:

1. `source.TableFile` reads it once, and decodes its text or its workbook.
2. `separators` finds what parts the columns, which gives a `Sheet` of cells.
3. `lines` gives each line a role: blank, comment, words or data.
4. `finding` groups the lines into `Block`s, each of which is one table with its titles and its
   headings. Where the user stated the lines, `stated_lines` makes the one block instead.
5. `columns` says what kind of value each `Column` of a block holds, and `headings` what its
   heading says of its meaning and its unit.

`matching` runs those stages under each saved layout, to find the one that fits the file.
"""
