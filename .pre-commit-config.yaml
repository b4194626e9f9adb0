# The tools are those of the development install, so their versions are CI's.
repos:
  - repo: local
    hooks:
      - id: ruff
        name: ruff check
        entry: .venv/bin/ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types: [python]
      - id: mypy
        name: mypy
        entry: .venv/bin/mypy
        language: system
        types: [python]
        pass_filenames: false
      - id: layers
        name: import layers
        entry: .venv/bin/lint-imports
        language: system
        types: [python]
        pass_filenames: false
      - id: generated
        name: generated files are current
        entry: .venv/bin/python scripts/generate.py --check
        language: system
        files: ^(proto|plugins|scripts|server/baranov_server/sdk)/
        pass_filenames: false
