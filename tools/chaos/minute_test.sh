#!/bin/bash
# minute_test.sh BYWAY
if ((EUID != 0)); then
  echo "Skipped: network namespaces take root."
  exit 77
fi
exec "$1" lab --name "chaos-test-$$" chaos --seed 1 --duration 1m
