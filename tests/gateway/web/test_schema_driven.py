import socket

import httpx
import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings

from tests.processes import TOKEN, gateway

AUTHORIZED = {"Authorization": f"Bearer {TOKEN}"}
NOT_DELIVERED = 502


def assert_unplugged(port):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        own_port = listener.getsockname()[1]
        for route, body, status in (
            ("site/test", {"profile": "abb-b23", "host": "127.0.0.1", "port": own_port}, 200),
            ("notifications/test", {"url": f"json://127.0.0.1:{own_port}/"}, NOT_DELIVERED),
            ("heartbeat/test", {"url": f"http://127.0.0.1:{own_port}/"}, NOT_DELIVERED),
        ):
            url = f"http://127.0.0.1:{port}/api/v1/{route}"
            assert (
                httpx.post(url, json=body, headers=AUTHORIZED, trust_env=False, timeout=30).status_code
                == status
            )
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


def test_no_request_that_the_schema_suggests_causes_a_server_error(tmp_path):
    # Generated settings and tests may name any host.
    with gateway(tmp_path, module="tests.unplugged") as (_, _, port):
        assert_unplugged(port)
        schema = schemathesis.openapi.from_url(f"http://127.0.0.1:{port}/openapi.json")
        operations = [result.ok() for result in schema.get_all_operations()]
        assert len(operations) > 25
        for operation in operations:

            @settings(max_examples=12, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
            @given(operation.as_strategy())
            def check(case):
                known = {"charger_id": "CP1", "number": 1, "circuit_id": "main"}
                case.path_parameters = {
                    name: known.get(name, own) for name, own in (case.path_parameters or {}).items()
                }
                if case.path.endswith("/test") and isinstance(case.body, dict) and case.body.get("url"):
                    # Some of Apprise's services need no network, and write to the desktop or the system's log.
                    case.body["url"] = str(case.body["url"]).replace(":", "")
                response = case.call(headers=AUTHORIZED)
                if not (case.path.endswith("/test") and response.status_code == NOT_DELIVERED):
                    case.validate_response(response, checks=[schemathesis.checks.not_a_server_error])

            check()
