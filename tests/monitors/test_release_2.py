"""A monitor that release 0.2 stored keeps its evidence, and gains an audit trail."""

import pytest

from tests.store.freeze import DATES, RETURNS
from tests.store.test_old_databases import restored


def test_its_e_values_stand_as_it_grows_and_is_changed(in_process, tmp_path):
    with in_process(f"sqlite:///{restored('release_2.sql', tmp_path)[0]}") as client:
        [stored] = client.get("/v1/monitors").json()["items"]
        path, row = f"/v1/monitors/{stored['id']}", {"dates": DATES[-1:], "returns": RETURNS[-1:]}
        client.post(f"{path}/rows", json=row).raise_for_status()
        client.patch(path, json={"retire": ["riskmetrics"]}).raise_for_status()
        client.post(f"{path}/rows?amend=true", json=row | {"returns": [0.1]}).raise_for_status()
        paths = client.get(f"{path}/series").json()["evidence"]
        expected = [each["e_value"] for each in stored["risk"]]
        assert [each["e_value"][-2] for each in paths] == pytest.approx(expected, rel=1e-12)
        assert client.get(f"{path}/amendments").json()["items"][0]["old"] == RETURNS[-1]
