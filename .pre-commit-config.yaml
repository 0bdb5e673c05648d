# Turn these on with: .venv/bin/pre-commit install
repos:
  - repo: local
    hooks:
      - id: lint
        name: Style, types and layers
        entry: scripts/lint
        language: script
        files: \.(py|toml)$
        pass_filenames: false
      - id: quick-tests
        name: The quick tests
        entry: scripts/test --quick
        language: script
        stages: [pre-push]
        always_run: true
        pass_filenames: false
default_install_hook_types: [pre-commit, pre-push]
