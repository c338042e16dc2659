"""Ask a running controller, at its HTTP address."""

from __future__ import annotations

import argparse
import http.client
import json

from swaptree_controller.config.addresses import parse_address

TIMEOUT = 5.0


def add_address_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--http",
        metavar="HOST:PORT",
        default="127.0.0.1:8080",
        type=lambda text: text.removeprefix("http://").rstrip("/"),
        help="the controller's HTTP address (default: %(default)s)",
    )


def get(address: str, path: str) -> tuple[int, object]:
    """The status and the JSON, or None if it is no JSON. Raises OSError if there is no answer."""
    # Not urllib, which would send even a loopback request to the environment's proxy.
    connection = http.client.HTTPConnection(*parse_address(address), timeout=TIMEOUT)
    try:
        connection.request("GET", path)
        response = connection.getresponse()
        if response.status == http.HTTPStatus.SERVICE_UNAVAILABLE:
            raise OSError("it is busy")
        body = response.read()
    except (ConnectionResetError, http.client.HTTPException):
        raise not_swaptree(address) from None
    except OSError as error:
        raise OSError(
            f"no answer from {address} ({error.strerror or error}); start the controller "
            "with `swaptree run`, or give its address with --http"
        ) from None
    finally:
        connection.close()
    try:
        return response.status, json.loads(body)
    except ValueError:
        return response.status, None


def not_swaptree(address: str) -> ValueError:
    return ValueError(
        f"{address} does not answer as swaptree does; give --http the controller's HTTP "
        "address, not its OpenFlow one"
    )
