import schemathesis
from hypothesis import HealthCheck, Phase, given, settings

from tests.processes import TOKEN, gateway


def test_no_request_that_the_schema_suggests_causes_a_server_error(tmp_path):
    with gateway(tmp_path) as (_, _, port):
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
                    case.body["url"] = case.body["url"].replace(":", "")  # so that it names no real host
                response = case.call(headers={"Authorization": f"Bearer {TOKEN}"})
                case.validate_response(response, checks=[schemathesis.checks.not_a_server_error])

            check()
