"""Maximum likelihood for censored data, without a grid and on one."""
