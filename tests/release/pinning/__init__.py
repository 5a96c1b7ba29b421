"""What the releases' pins are made of. They use terminal-env through its public names alone."""

import pytest

pytest.register_assert_rewrite("pinning.stored_files")
