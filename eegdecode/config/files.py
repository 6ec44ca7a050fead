"""Reading and writing single YAML files."""

from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from eegdecode.errors import ConfigError


def read_yaml(path: Path) -> dict[str, Any]:
    """A YAML mapping as plain values. Interpolations stay text, and no tag builds an object."""
    try:
        # OmegaConf's reader, unlike PyYAML's, takes 1e-3 for a number and refuses repeated keys.
        content = OmegaConf.to_container(OmegaConf.create(path.read_text(encoding="utf-8-sig")))
    except OSError as error:
        raise ConfigError(f"Cannot read {path}: {error.strerror}.") from None
    except (yaml.YAMLError, OmegaConfBaseException, UnicodeError, AssertionError) as error:
        raise ConfigError(f"{path} is not a valid YAML config: {error}") from None
    if not isinstance(content, dict):
        raise ConfigError(f"{path} must hold `key: value` lines, not a list.")
    return {str(key): value for key, value in content.items()}


def dump_yaml(content: dict[str, Any]) -> str:
    return OmegaConf.to_yaml(OmegaConf.create(content))
