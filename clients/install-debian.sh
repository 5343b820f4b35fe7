#!/usr/bin/env bash
# Installs those of Debian's packages that the tests of clients need and the machine lacks. It starts no service.
set -euo pipefail

wanted=(postgresql-15 postgresql-15-pgtap pgbouncer default-jdk-headless libpostgresql-jdbc-java
  python3-psycopg2 python3-psycopg python3-django python3-sqlalchemy python3-alembic)
missing=()
for package in "${wanted[@]}"; do
  [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
done
[ ${#missing[@]} -gt 0 ] || exit 0

echo "Installing ${missing[*]}" >&2
sudo=
[ "$(id -u)" -eq 0 ] || sudo=sudo
# A package asks this program before it starts its service. A machine that has one keeps its own.
policy=/usr/sbin/policy-rc.d
if [ ! -e $policy ]; then
  trap '$sudo rm -f $policy' EXIT
  printf '#!/bin/sh\nexit 101\n' | $sudo install -m 755 /dev/stdin $policy
fi
$sudo apt-get update -q
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -q -y --no-install-recommends "${missing[@]}"
