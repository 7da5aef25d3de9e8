"""MongoDB's side of the search benchmark.

Loads the documents in the named file into a server of its own, with a wildcard index. Then, for
each filter on standard input, prints the time, the count and the DIDs of a first page of ten.
"""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from pymongo import MongoClient
from pymongo.collection import Collection

Document = dict[str, Any]


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def load(collection: Collection[Document], source: Path) -> None:
    with source.open() as lines:
        documents = map(json.loads, lines)
        collection.insert_many({"_id": document["id"], **document} for document in documents)
    collection.create_index("$**")


def search(collection: Collection[Document], query: Document) -> Document:
    began = time.perf_counter()
    count = collection.count_documents(query)
    page = list(collection.find(query).sort("_id").limit(10))
    took = time.perf_counter() - began
    return {"ms": took * 1000, "count": count, "dids": [document["id"] for document in page]}


def main() -> None:
    source, port = Path(sys.argv[1]), free_port()
    with tempfile.TemporaryDirectory(dir=source.parent) as folder:
        flags = ["--dbpath", folder, "--bind_ip", "127.0.0.1", "--port", str(port)]
        command = [os.environ["MONGOD"], "--nounixsocket", *flags]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
            try:
                client: MongoClient[Document] = MongoClient("127.0.0.1", port)
                load(client.benchmark.documents, source)
                client.admin.command("fsync")
                for line in sys.stdin:
                    found = search(client.benchmark.documents, json.loads(line))
                    print(json.dumps(found), flush=True)
            finally:
                server.terminate()


if __name__ == "__main__":
    main()
