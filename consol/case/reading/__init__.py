"""From what people type and spreadsheets save to numbers: encodings, TOML, units, tables and AGS files."""
