#!/usr/bin/env bash
# Replace the branch that Colab and Binder open: this commit, with the chapters in the folder $1.
set -euo pipefail
chapters=$(cd "$1" && pwd)
cd "$(dirname "$0")/.."

# An index of its own leaves the checkout as it is.
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export GIT_INDEX_FILE=$scratch/index
git read-tree HEAD
git rm -r --cached --quiet --ignore-unmatch .github # a workflow's token may not push workflows
for file in "$chapters"/*.ipynb; do
    git update-index --add --cacheinfo "100644,$(git hash-object -w "$file"),notebooks/${file##*/}"
done
commit=$(git commit-tree "$(git write-tree)" -m "The executed chapters of $(git rev-parse HEAD)")
git push --force origin "$commit:refs/heads/runnable"
