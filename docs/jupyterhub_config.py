"""JupyterHub for a class, with the course installed in /opt/lecturekit. See install.md."""

import os

c = get_config()  # noqa: F821 (JupyterHub supplies it)

# Students log in with their accounts on this machine, and must be in the group "class".
c.PAMAuthenticator.allowed_groups = {"class"}

# Only a reverse proxy on this machine, which adds HTTPS, can reach the hub.
c.JupyterHub.bind_url = "http://127.0.0.1:8000"

# Each start fetches the students' edition, and brings what is new into the student's homework.
fetch = 'gitpuller "$EDITION" main edition; lecturekit update edition'
c.Spawner.cmd = ["sh", "-c", f'{fetch}; exec jupyterhub-singleuser "$@"', "sh"]
c.Spawner.default_url = "/lab/tree/edition/homework/00_start_here.ipynb"
c.Spawner.http_timeout = 120
c.Spawner.environment = {
    "EDITION": os.environ["EDITION"],  # the repository's address; its branch is main
    "PATH": "/opt/lecturekit/bin:/usr/local/bin:/usr/bin:/bin",
    "OPENBLAS_NUM_THREADS": "1",
}

# Every open notebook holds a kernel's memory, so end those that have been idle for half an hour.
c.Spawner.args = [
    "--MappingKernelManager.cull_idle_timeout=1800",
    "--MappingKernelManager.cull_connected=True",
]
