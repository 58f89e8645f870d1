# shellcheck shell=bash
# How contrib/run keeps i3recorder beside the service. Nothing that befalls it stops the service.

wants_recorder=yes recorder_options=() keeper_pid=''

# Runs the command again whenever it ends, until SIGTERM. Only its first run has standard output.
keep_running() {
    local pid='' pause=1 began status
    trap '[ -z "$pid" ] || kill "$pid" 2>/dev/null; wait; exit 0' TERM
    trap '' HUP
    while :; do
        began=$SECONDS status=0
        "$@" &
        pid=$!
        exec >/dev/null
        wait "$pid" || status=$?
        [ "$status" != 0 ] || return 0
        [ $((SECONDS - began)) -lt 60 ] || pause=1
        echo "CALLS ARE NOT BEING RECORDED: i3recorder ended with status $status;" \
            "it is started again in $pause s" >&2
        sleep "$pause" &
        pid=$!
        wait "$pid" || true
        pause=$((pause < 32 ? pause * 2 : 60))
    done
}

# Takes the path of i3logger, its URL, and options. Prints the recorder's addresses once it is ready.
start_recorder() {
    local recorder=${1%/*}/i3recorder url=$2 line='' banner
    [ "$wants_recorder" ] && [ -x "$recorder" ] || return 0
    exec {banner}< <(I3LOGGER_URL=$url keep_running "$recorder" "${@:3}" "${recorder_options[@]}")
    keeper_pid=$!
    while read -r -u "$banner" line && [ "$line" != ready ]; do
        echo "$line"
    done
    [ "$line" = ready ] || echo "SIP:   none, since the recorder did not start"
}

stop_recorder() {
    [ "$keeper_pid" ] || return 0
    kill "$keeper_pid" 2>/dev/null || true
    wait "$keeper_pid" 2>/dev/null || true
}

# Passes on the service's output, and has the recorder run from its "ready" to its "stopping".
# The service goes on until this ends, so it takes the end events of the calls that were open.
follow_service() {
    local program=$1 line url='' shared=()
    unset NOTIFY_SOCKET # only the service speaks to systemd
    trap '' INT HUP PIPE
    trap stop_recorder EXIT
    while shift && [ $# != 0 ]; do
        case $1 in
        --config=* | --set=*) shared+=("$1") ;;
        --config | --set) shared+=("$1" "${2-}") ;;
        esac
    done
    while IFS= read -r line && [ "$line" != stopping ]; do
        [[ ! $line =~ ^Data:\ \ (.*)$ ]] || shared+=(--data-dir "${BASH_REMATCH[1]}")
        [[ ! $line =~ ^SOAP:\ +(.*)/Logging$ ]] || url=${BASH_REMATCH[1]}
        [ "$line" != ready ] || start_recorder "$program" "$url" "${shared[@]}" || true
        printf '%s\n' "$line" || true
    done
}

# This process becomes the service, so that signals reach it as if it had been started alone.
serve_with_recorder() {
    [[ " $* " != *" --help "* && " $* " != *" --version "* ]] || exec "$1" serve "${@:2}"
    I3LOGGER_HAS_FOLLOWER=yes exec "$1" serve "${@:2}" > >(follow_service "$@")
}
