"""The s3:// store, against an S3-compatible server on loopback."""

import boto3
from moto.server import ThreadedMotoServer

import gridfare
from tests.platform.grids import problem, two_buses
from tests.platform.scripted import MODULE, scripted
from tests.support.grids import random_grid
from tests.support.platform import Platform, assert_same_result


def test_the_platform_keeps_everything_in_a_bucket(client, scripts_here, tmp_path, request):
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    request.addfinalizer(server.stop)
    access = {
        "endpoint_url": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
        "aws_access_key_id": "test",
        "aws_secret_access_key": "test",
        "region_name": "us-east-1",
    }
    variables = {
        "AWS_ENDPOINT_URL": access["endpoint_url"],
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
    }
    s3 = boto3.client("s3", **access)

    request.addfinalizer(s3.close)

    def keys():
        return [item["Key"] for item in s3.list_objects_v2(Bucket="grids").get("Contents", [])]

    store = "s3://grids/gridfare"
    with Platform(tmp_path / "data", module=MODULE, store=store, variables=variables) as platform:
        problem(platform.http.get("/readyz"), 503, "store_unavailable")
        s3.create_bucket(Bucket="grids")
        assert platform.http.get("/readyz").status_code == 200

        remote, grid = gridfare.Client(platform.url), random_grid(3)
        request.addfinalizer(remote.close)
        assert_same_result(client.prices(grid), remote.prices(grid))
        graph = scripted("tolerant")
        assert_same_result(client.prices(**graph), remote.prices(**graph))
        assert not (platform.data / "store").exists()
        assert {key.split("/")[1] for key in keys()} == {"datasets", "results", "probe"}

        for job in platform.http.get("/v1/jobs").json()["jobs"]:
            platform.http.delete(f"/v1/jobs/{job['id']}?purge=true")
        (dataset,) = platform.http.get("/v1/datasets").json()["datasets"]
        platform.http.delete(f"/v1/datasets/{dataset['id']}")
        assert keys() == ["gridfare/probe"]

        server.stop()
        problem(platform.http.post("/v1/datasets", files=two_buses()), 503, "store_unavailable")
