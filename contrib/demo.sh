# shellcheck shell=bash
# contrib/run --demo. Sample data must never reach a real log, and real senders must never reach
# the demo, whose log is thrown away. So it has its own folder and database, and free ports.

demo_folder='' demo_scratch='' demo_pid='' demo_operator_pid='' demo_options=() demo_settings=()
demo_mark=made-for-demo

refuse_option() {
    echo "$0: --demo keeps sample data out of real logs, so $*" >&2
    exit 2
}

# Only the options that are named here pass, since serve also takes abbreviations.
read_demo_options() {
    local name value
    while [ $# != 0 ]; do
        name=${1%%=*} value=${1#*=}
        case $name in
        --listen | --cfats-listen | --data-dir | --set) ;;
        *) refuse_option "it takes only --listen, --cfats-listen, --data-dir and --set, not $name" ;;
        esac
        if [ "$name" = "$1" ]; then
            shift
            value=${1-}
        fi
        [ "$value" ] || refuse_option "$name needs a value"
        shift
        if [ "$name" = --data-dir ]; then
            demo_folder=$value
        elif [[ $name == --set && ${value,,} =~ ^[^=]*service\.data(base|_dir) ]]; then
            refuse_option "it does not take --set ${value%%=*}"
        elif [ "$name" = --set ]; then
            demo_settings+=(--set "$value")
        else
            demo_options+=("$name" "$value")
        fi
    done
    if [ -e "$demo_folder" ] && ! [ -e "$demo_folder/$demo_mark" ] &&
        [ "$(ls -A -- "$demo_folder" 2>&1)" ]; then
        refuse_option "--data-dir must be new or empty, and $demo_folder is not"
    fi
}

end_demo() {
    trap '' INT TERM HUP
    stop_recorder
    local pid
    for pid in $demo_pid $demo_operator_pid; do
        kill "$pid" 2>/dev/null || true
        wait "$pid" || true
    done
    rm -rf "$demo_scratch"
}

# shellcheck disable=SC2154 # root is from common.sh
serve_demo() {
    local program=$1 line='' url=''
    demo_scratch=$(mktemp -d -t i3logger-demo.XXXXXX)
    trap end_demo EXIT
    trap 'exit 0' INT TERM HUP
    chmod 711 "$demo_scratch" # for root, PostgreSQL runs as another account
    mkfifo -m 600 "$demo_scratch/banner" "$demo_scratch/played"
    local folder=${demo_folder:-$demo_scratch/data}

    "$program" serve --data-dir "$folder" \
        --set service.listen=127.0.0.1:0 --set cfats.listen=127.0.0.1:0 \
        --set service.agency_id=fire.example --set service.element_id=logger.fire.example \
        --set service.timezone=Asia/Hong_Kong --set cfats.premises="$root/contrib/demo-premises.csv" \
        "${demo_settings[@]}" "${demo_options[@]}" >"$demo_scratch/banner" &
    demo_pid=$!
    while read -r line && [ "$line" != ready ]; do
        echo "$line"
        [[ ! $line =~ ^SOAP:\ +(.*)/Logging$ ]] || url=${BASH_REMATCH[1]}
    done <"$demo_scratch/banner"
    [ "$line" = ready ] || die "the demo's service did not start"

    if ! [ -e "$folder/$demo_mark" ]; then
        I3LOGGER_TOKEN='' "$program" demo --to "$url" --record-in "$folder" --stay \
            "${demo_settings[@]}" >"$demo_scratch/played" &
        demo_operator_pid=$!
        read -r line <"$demo_scratch/played" || die "the demo failed"
        touch "$folder/$demo_mark"
    fi
    start_recorder "$program" "$url" --data-dir "$folder" --set recorder.sip_listen=127.0.0.1:0 \
        --set recorder.rtsp_listen=127.0.0.1:0 "${demo_settings[@]}" --logger "$url"
    [ "$demo_folder" ] || echo "Ctrl-C stops the demo and deletes its log."
    printf 'Open %s/\nready\n' "$url"
    wait "$demo_pid"
}
