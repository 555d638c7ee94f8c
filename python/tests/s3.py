"""moto on loopback, with dummy keys."""

import http.client
import re
import subprocess
import sys
import uuid
from pathlib import Path

SERVER = Path(__file__).parents[2] / "tests/s3/server.py"


class Server(subprocess.Popen):
    def __init__(self):
        variables = {"AWS_EC2_METADATA_DISABLED": "true"}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        super().__init__([sys.executable, "-P", SERVER], env=variables, bufsize=0, **pipes)
        self.port = int(self.stdout.readline())

    def requests(self):
        """How many it has answered."""
        self.stdin.write(b"\n")
        return int(self.stdout.readline())


class Bucket:
    def __init__(self, port):
        self.port, self.name = port, uuid.uuid4().hex
        self.url = f"s3://{self.name}"
        self.request("PUT", "")
        settings = {"access.key": "dummy", "secret.key": "dummy"}
        settings["endpoint"] = f"http://127.0.0.1:{port}"
        #: For a `SparkConf`.
        self.settings = [(f"spark.hadoop.fs.s3a.{key}", value) for key, value in settings.items()]

    def request(self, method, key, body=None):
        connection = http.client.HTTPConnection("127.0.0.1", self.port)
        connection.request(method, f"/{self.name}/{key}", body)
        response = connection.getresponse()
        assert response.status == 200
        return response.read().decode()

    def listed(self):
        return re.findall("<Key>(.*?)</Key>", self.request("GET", "?list-type=2"))
