"""The names of the files that are read as tables."""

import re

TABLE_SUFFIXES = ("csv", "tsv", "txt", "tab", "prn", "dat", "low", "xlsx", "xlsm", "xls", "ods")
TABLE_FILE = re.compile(rf"(.+?\.(?:{'|'.join(TABLE_SUFFIXES)}))(?:#.*)?", re.IGNORECASE)
