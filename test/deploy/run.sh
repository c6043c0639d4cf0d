# The deployment tests. Needs root, nginx, openssl and systemd-analyze.
set -eu
vitest run --project deploy --exclude '**/nginx.test.ts'
# The example's own ports and log folder are used, so it gets a network and a /var/log/nginx of its own.
unshare --net --mount sh -ec '
  ip link set lo up
  mount -t tmpfs tmpfs /var/log/nginx
  exec vitest run --project deploy nginx'
