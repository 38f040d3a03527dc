"""The clients of `test_clients`, in many more orders."""

import pytest

from tests.monitors.test_clients import play


@pytest.mark.parametrize("seed", range(1, 13))
def test_clients_in_any_order_lose_nothing(any_client, seed):
    play(any_client, seed)
