import json
import subprocess

import pytest

from tests import processes
from tests.prerequisites import INTEROP, needs_node


@needs_node
@pytest.mark.parametrize("protocol", ["ocpp1.6", "ocpp2.0.1"])
def test_a_third_party_client_in_strict_mode_completes_a_managed_session(tmp_path, protocol):
    with processes.gateway(tmp_path, 20, 1) as (_, ocpp_port, http_port):
        arguments = ["node", INTEROP / "charger.js", f"ws://127.0.0.1:{ocpp_port}/ocpp", "CP1", protocol]
        seen = json.loads(subprocess.run(arguments, stdout=subprocess.PIPE, check=True, timeout=60).stdout)
        [session] = processes.get(http_port, "sessions")["sessions"]
    assert seen == {"limits": [["TxDefaultProfile", 6], ["TxProfile", 20]], "violations": []}
    assert (session["id_tag"], session["energy_wh"], bool(session["ended"])) == ("NODE", 42, True)
