"""Plain HTTP requests to a daemon, with full control of the headers."""

import http.client
import json
from contextlib import closing
from typing import NamedTuple
from urllib.parse import urlsplit

RPC = "/ratewise.v1.RateService/"
JSON = {"Content-Type": "application/json"}


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


def connect(base, context=None):
    url = urlsplit(base)
    if url.scheme == "https":
        return http.client.HTTPSConnection(url.hostname, url.port, timeout=60, context=context)
    return http.client.HTTPConnection(url.hostname, url.port, timeout=60)


def request(base, method, path, body=None, headers=None, context=None):
    with closing(connect(base, context)) as connection:
        connection.request(method, path, body, headers or {})
        response = connection.getresponse()
        return Answer(response.status, response.headers, response.read())


def rpc(base, name, body, headers=None, context=None):
    content = json.dumps(body) if isinstance(body, dict) else body
    return request(base, "POST", RPC + name, content, JSON | (headers or {}), context)
