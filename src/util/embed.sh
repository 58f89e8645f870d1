#!/bin/sh
# Usage: embed.sh SOURCE_FOLDER FILE...
# Prints the C source of the table that embedded.h declares.
set -eu
cd "$1"
shift

echo '#include "util/embedded.h"'
echo 'const struct embedded_file embedded_files[] = {'
for path in "$@"; do
    size=$(wc -c <"$path")
    echo "{\"$path\", \"\""
    od -An -v -to1 "$path" | sed 's/ /\\/g; s/.*/"&"/'
    echo ", $size},"
done
echo '{NULL, NULL, 0}};'
