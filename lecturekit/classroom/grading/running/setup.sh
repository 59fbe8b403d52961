#!/usr/bin/env bash
# Gradescope runs this once, as root, to build the image.
set -euo pipefail
umask 022
cd /autograder/source

# Gradescope's own programs need the image's python3 as it is, and that is too old for the course.
# So uv finds a newer Python, or downloads one.
if ! python3 -m pip --version; then
  apt-get update
  apt-get install -y python3-pip
fi
python3 -m pip install --upgrade --target /opt/lecturekit/tools uv
export UV_PYTHON_INSTALL_DIR=/opt/lecturekit/python UV_NO_CACHE=1
uv=/opt/lecturekit/tools/bin/uv
"$uv" venv --python '>=3.11.1,<3.14' /opt/lecturekit/env
"$uv" pip install --python /opt/lecturekit/env --compile-bytecode -r requirements.txt

# Students' code runs as this user.
id lecturekit || useradd --system --user-group --no-create-home lecturekit
