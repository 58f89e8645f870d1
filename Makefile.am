AM_CPPFLAGS = -D_GNU_SOURCE -I$(srcdir)/src $(DEPS_CFLAGS)
AM_CPPFLAGS += -DSETTINGS_FOLDER='"$(sysconfdir)/i3logger"'
AM_CFLAGS = -std=c11 -pthread -Wall -Wextra -Wshadow -Wformat=2 -Wmissing-prototypes
LDADD = libi3logger.a $(DEPS_LIBS) -lm

ARFLAGS = cr
noinst_LIBRARIES = libi3logger.a
nodist_libi3logger_a_SOURCES = embedded_files.c

libi3logger_a_SOURCES = \
	src/util/buf.c src/util/buf.h \
	src/util/charset.c src/util/charset.h \
	src/util/encoding.c src/util/encoding.h \
	src/util/embedded.c src/util/embedded.h \
	src/util/error.c src/util/error.h \
	src/util/file.c src/util/file.h \
	src/render/html.h \
	src/util/timestamp.c src/util/timestamp.h \
	src/util/json_parse.c src/util/json_parse.h \
	src/cfats/stats.h \
	src/util/json_write.c src/util/json_write.h \
	src/util/log.c src/util/log.h \
	src/media/file.c src/media/file.h \
	src/util/mem.c src/util/mem.h \
	src/util/net.c src/util/net.h \
	src/media/playback_url.c src/media/playback_url.h \
	src/config/settings.c src/config/settings.h \
	src/config/permissions.c src/config/permissions.h \
	src/util/csv_reader.c src/util/csv_reader.h \
	src/util/strlist.c src/util/strlist.h \
	src/util/text.c src/util/text.h \
	src/util/thread.c src/util/thread.h \
	src/media/wav.c src/media/wav.h \
	src/util/xml.c src/util/xml.h \
	src/util/time_zone.c src/util/time_zone.h

libi3logger_a_SOURCES += \
	src/event/state_txn.h \
	src/render/conversation.c src/render/conversation.h \
	src/render/message_dedup.c src/render/message_dedup.h \
	src/event/parse/xml_json_map.c src/event/parse/xml_json_map.h \
	src/event/builder.c src/event/builder.h \
	src/event/event.c src/event/event.h \
	src/geo/sphere.h \
	src/geo/gml.c src/geo/gml.h \
	src/event/id.c src/event/id.h \
	src/event/parse/jws.c src/event/parse/jws.h \
	src/event/parse/jws_reader.c src/event/parse/jws_reader.h \
	src/event/keywords/keywords.c src/event/keywords/keywords.h \
	src/event/parse/xml_fields.c src/event/parse/xml_fields.h \
	src/event/keywords/tokenizer.c src/event/keywords/tokenizer.h \
	src/geo/gml_values.c src/geo/gml_values.h \
	src/sip/mime.c src/sip/mime.h \
	src/sip/msrp.c src/sip/msrp.h \
	src/util/xml_namespaces.h \
	src/geo/tessellate.c src/geo/tessellate.h \
	src/event/keywords/id_normalize.c src/event/keywords/id_normalize.h \
	src/event/parse/payload.c src/event/parse/payload.h \
	src/geo/polygon_validate.c src/geo/polygon_validate.h \
	src/event/parse/reader.c src/event/parse/reader.h \
	src/event/record.c src/event/record.h \
	src/event/recording_info.c src/event/recording_info.h \
	src/event/parse/rest_rules.c src/event/parse/rest_rules.h \
	src/render/summary.c src/render/summary.h \
	src/geo/shape.c src/geo/shape.h \
	src/render/message_copy.c src/render/message_copy.h \
	src/sip/message.c src/sip/message.h \
	src/sip/mime_encoding.c src/sip/mime_encoding.h \
	src/event/type.c src/event/type.h \
	src/event/signature_verdict.c src/event/signature_verdict.h

libi3logger_a_SOURCES += \
	src/ledger/record_signer.c src/ledger/record_signer.h \
	src/ledger/checkpoint.c src/ledger/checkpoint.h \
	src/ledger/control/control.c src/ledger/control/control.h \
	src/ledger/control/expiry.c src/ledger/control/expiry.h \
	src/ledger/control/hold.c src/ledger/control/hold.h \
	src/ledger/control/hold_scope.c src/ledger/control/hold_scope.h \
	src/ledger/key.c src/ledger/key.h \
	src/ledger/keyring.c src/ledger/keyring.h \
	src/event/id_set.c src/event/id_set.h \
	src/ledger/control/key_rotation.c src/ledger/control/key_rotation.h \
	src/ledger/merkle.c src/ledger/merkle.h

libi3logger_a_SOURCES += \
	src/store/db.c src/store/db.h \
	src/store/data_folder.c src/store/data_folder.h \
	src/store/migrate.c src/store/migrate.h \
	src/store/rows.c src/store/rows.h \
	src/store/record_load.c src/store/record_load.h \
	src/store/params.c src/store/params.h \
	src/store/postgres/cluster.c src/store/postgres/cluster.h \
	src/store/postgres/pgdata.c src/store/postgres/pgdata.h \
	src/store/postgres/pgprocess.c src/store/postgres/pgprocess.h \
	src/store/retention/expiry_batch.c src/store/retention/expiry_batch.h \
	src/store/retention/legal_holds.c src/store/retention/legal_holds.h \
	src/store/retention/delete_media.c src/store/retention/delete_media.h \
	src/store/retention/retention.c src/store/retention/retention.h \
	src/store/retention/scan.c src/store/retention/scan.h \
	src/store/query/access_log.c src/store/query/access_log.h \
	src/store/query/record_batch.c \
	src/store/query/tail.c src/store/query/tail.h \
	src/store/query/sql_fragments.h \
	src/store/query/cfats_status.c src/store/query/cfats_status.h \
	src/store/query/id_lists.c \
	src/store/query/paging.c src/store/query/paging.h \
	src/store/query/pool.c src/store/query/pool.h \
	src/store/query/proof.c src/store/query/proof.h \
	src/store/query/query.h \
	src/store/query/recordings.c src/store/query/recordings.h \
	src/store/query/records.c \
	src/store/query/agency_filter.c src/store/query/agency_filter.h \
	src/store/query/search.c src/store/query/search.h \
	src/store/query/search_result.c src/store/query/search_result.h \
	src/store/query/timeline.c src/store/query/timeline.h \
	src/store/ngram/indexer.c src/store/ngram/indexer.h \
	src/store/ngram/index.c src/store/ngram/index.h \
	src/store/ngram/lookup.c src/store/ngram/lookup.h \
	src/store/ngram/segment.c src/store/ngram/segment.h \
	src/store/users/cache.c src/store/users/cache.h \
	src/store/users/storage.c src/store/users/storage.h \
	src/store/users/users.c src/store/users/users.h \
	src/store/scan/epochs.c src/store/scan/epochs.h \
	src/store/verify/findings.c src/store/verify/findings.h \
	src/store/scan/log_scanner.c src/store/scan/log_scanner.h \
	src/store/scan/progress.h \
	src/store/verify/reindex.c src/store/verify/reindex.h \
	src/store/verify/verify_records.c src/store/verify/verify_records.h \
	src/store/verify/verify.c src/store/verify/verify.h \
	src/store/verify/verify_media.c src/store/verify/verify_media.h \
	src/store/write/batch.c src/store/write/batch.h \
	src/store/write/ledger_head.c src/store/write/ledger_head.h \
	src/store/write/key_files.c src/store/write/key_files.h \
	src/store/write/ledger_store.c src/store/write/ledger_store.h \
	src/store/write/checkpoint_file.c src/store/write/checkpoint_file.h \
	src/store/write/writer.c src/store/write/writer.h

libi3logger_a_SOURCES += \
	src/http/output_buffer.c src/http/output_buffer.h \
	src/http/cookie.c src/http/cookie.h \
	src/http/auth_failure_log.c src/http/auth_failure_log.h \
	src/http/auth.c src/http/auth.h \
	src/http/http.h \
	src/http/ingest.c src/http/ingest.h \
	src/http/range.c \
	src/http/request.c src/http/request.h \
	src/http/routes.c src/http/routes.h \
	src/http/server.c \
	src/http/csrf.c src/http/csrf.h \
	src/http/connection_limits.c src/http/connection_limits.h \
	src/http/tls.c src/http/tls.h

libi3logger_a_SOURCES += \
	src/api/routes.c src/api/routes.h \
	src/api/audio_routes.c src/api/audio_routes.h \
	src/api/event_json.c src/api/event_json.h \
	src/api/export_routes.c src/api/export_routes.h \
	src/api/feed.c src/api/feed.h \
	src/api/health.c src/api/health.h \
	src/api/hold_routes.c src/api/hold_routes.h \
	src/api/cfats_routes.c src/api/cfats_routes.h \
	src/api/static_routes.c src/api/static_routes.h \
	src/api/proof_routes.c src/api/proof_routes.h \
	src/api/search_routes.c src/api/search_routes.h \
	src/api/session_routes.c src/api/session_routes.h \
	src/api/params.c src/api/params.h \
	src/api/timeline_routes.c src/api/timeline_routes.h

libi3logger_a_SOURCES += \
	src/soap/render_xml_event.c src/soap/render_xml_event.h \
	src/soap/ingest.c src/soap/ingest.h \
	src/soap/render_jws_event.c src/soap/render_jws_event.h \
	src/soap/queries.c src/soap/queries.h \
	src/soap/reply.c src/soap/reply.h \
	src/soap/soap.c src/soap/soap.h

libi3logger_a_SOURCES += \
	src/rest/response.c src/rest/response.h \
	src/rest/cert_chain.c src/rest/cert_chain.h \
	src/rest/context.h \
	src/rest/queries.c src/rest/queries.h \
	src/rest/params.c src/rest/params.h \
	src/rest/ingest.c src/rest/ingest.h \
	src/rest/render_event.c src/rest/render_event.h \
	src/rest/rest.c src/rest/rest.h \
	src/rest/jws_signer.c src/rest/jws_signer.h \
	src/rest/jws_verifier.c src/rest/jws_verifier.h \
	src/rest/x5u_fetch.c src/rest/x5u_fetch.h

libi3logger_a_SOURCES += \
	src/cfats/record/alarm.c src/cfats/record/alarm.h \
	src/cfats/premises/csv_cell.c src/cfats/premises/csv_cell.h \
	src/cfats/server.c src/cfats/server.h \
	src/cfats/protocol/validate.c src/cfats/protocol/validate.h \
	src/cfats/protocol/compose.c src/cfats/protocol/compose.h \
	src/cfats/connection.c src/cfats/connection.h \
	src/cfats/connection_table.c src/cfats/connection_table.h \
	src/cfats/protocol/charset.c src/cfats/protocol/charset.h \
	src/cfats/client/socket.c src/cfats/client/socket.h \
	src/cfats/protocol/field.c src/cfats/protocol/field.h \
	src/cfats/protocol/frame.c src/cfats/protocol/frame.h \
	src/cfats/inbox.c src/cfats/inbox.h \
	src/cfats/record/commit.c src/cfats/record/commit.h \
	src/cfats/session.c src/cfats/session.h \
	src/cfats/protocol/xml_scanner.c src/cfats/protocol/xml_scanner.h \
	src/cfats/protocol/message.c src/cfats/protocol/message.h \
	src/cfats/premises/premises.c src/cfats/premises/premises.h \
	src/cfats/protocol/xml_repair.c src/cfats/protocol/xml_repair.h \
	src/cfats/record/reply.c src/cfats/record/reply.h \
	src/cfats/operators.c src/cfats/operators.h \
	src/cfats/client/alarm_file.c src/cfats/client/alarm_file.h \
	src/cfats/client/sender.c src/cfats/client/sender.h \
	src/cfats/record/spool.c src/cfats/record/spool.h \
	src/cfats/record/records.c src/cfats/record/records.h \
	src/cfats/socket.c src/cfats/socket.h

libi3logger_a_SOURCES += \
	src/radio/tetra_call.c src/radio/tetra_call.h \
	src/radio/sip_body.c src/radio/sip_body.h \
	src/radio/drgw.c src/radio/drgw.h \
	src/radio/emergency.c src/radio/emergency.h \
	src/radio/ingest.c src/radio/ingest.h \
	src/radio/mcptt.c src/radio/mcptt.h \
	src/radio/message.c src/radio/message.h \
	src/radio/coordinates.c src/radio/coordinates.h \
	src/radio/input.c src/radio/input.h \
	src/radio/routes.c src/radio/routes.h \
	src/radio/xml_mapping.c src/radio/xml_mapping.h \
	src/radio/records.c src/radio/records.h \
	src/radio/summary.c src/radio/summary.h

libi3logger_a_SOURCES += \
	src/evidence/bundle_format.h \
	src/evidence/bundle_verify.c src/evidence/bundle_verify.h \
	src/evidence/media_refs.c src/evidence/media_refs.h \
	src/evidence/bundle_media.c src/evidence/bundle_media.h \
	src/evidence/bundle_verify_media.c src/evidence/bundle_verify_media.h \
	src/evidence/export.c src/evidence/export.h \
	src/evidence/bundle_verify_records.c src/evidence/bundle_verify_records.h \
	src/evidence/zip_writer.c src/evidence/zip_writer.h \
	src/evidence/html_report.c src/evidence/html_report.h \
	src/evidence/tempfile.c src/evidence/tempfile.h \
	src/evidence/zip_io.c src/evidence/zip_io.h \
	src/evidence/timeline_csv.c src/evidence/timeline_csv.h \
	src/evidence/zip_reader.c src/evidence/zip_reader.h

libi3logger_a_SOURCES += \
	src/demo/steps.c src/demo/steps.h \
	src/demo/scenario.c src/demo/scenario.h \
	src/demo/senders.c src/demo/senders.h \
	src/demo/tones.c src/demo/tones.h

libi3logger_a_SOURCES += src/client/client.c src/client/client.h

# The recorder's logic, which needs none of its libraries.
libi3logger_a_SOURCES += \
	src/recorder/audio_writer.c src/recorder/audio_writer.h \
	src/recorder/siprec_request.c src/recorder/siprec_request.h \
	src/recorder/rtp.c src/recorder/rtp.h \
	src/recorder/rtp_sequence.c src/recorder/rtp_sequence.h \
	src/recorder/t140.c src/recorder/t140.h \
	src/recorder/text_lines.c src/recorder/text_lines.h

bin_PROGRAMS = i3logger
i3logger_SOURCES = \
	src/cmd/run_as.c src/cmd/run_as.h \
	src/cmd/cfats_send.c \
	src/cmd/command.c src/cmd/command.h \
	src/cmd/demo.c \
	src/cmd/hold.c \
	src/cmd/key.c \
	src/cmd/main.c \
	src/cmd/progress.c src/cmd/progress.h \
	src/cmd/reindex.c \
	src/cmd/restored.c \
	src/cmd/control_writer.c src/cmd/control_writer.h \
	src/cmd/serve.c \
	src/cmd/user.c \
	src/cmd/verify.c
i3logger_LDADD = libi3logger.a $(ALLOCATOR_LIBS) $(DEPS_LIBS) -lm

if RECORDER
bin_PROGRAMS += i3recorder
AM_CPPFLAGS += $(MEDIA_CFLAGS)
endif
i3recorder_SOURCES = \
	src/cmd/run_as.c src/cmd/run_as.h \
	src/cmd/command.c src/cmd/command.h \
	src/cmd/recorder_main.c \
	src/recorder/finalizer.c src/recorder/finalizer.h \
	src/recorder/open_recording.c src/recorder/open_recording.h \
	src/recorder/sip_transport.c src/recorder/sip_transport.h \
	src/recorder/sdp_offer.c src/recorder/sdp_offer.h \
	src/recorder/outbox.c src/recorder/outbox.h \
	src/recorder/rtsp_server.c src/recorder/rtsp_server.h \
	src/recorder/rtp_receiver.c src/recorder/rtp_receiver.h \
	src/recorder/events.c src/recorder/events.h \
	src/recorder/sdes.c src/recorder/sdes.h \
	src/recorder/sip_server.c src/recorder/sip_server.h \
	src/recorder/session.c src/recorder/session.h \
	src/recorder/track.c src/recorder/track.h
i3recorder_LDADD = libi3logger.a $(MEDIA_LIBS) $(DEPS_LIBS) -lm
i3recorder_LDFLAGS = -Wl,--as-needed

# Migrations run in this order.
migrations = \
	sql/001-ledger.sql \
	sql/002-access.sql \
	sql/003-retention.sql \
	sql/004-state.sql \
	sql/005-links.sql \
	sql/006-paging.sql \
	sql/007-search.sql \
	sql/008-recordings.sql \
	sql/009-sieve.sql \
	sql/010-statistics.sql

schemas = \
	schemas/CodeList.xsd \
	schemas/LoggingDataTypes.xsd \
	schemas/LoggingExchange.wsdl \
	schemas/LoggingExchange.xsd \
	schemas/cfats.xsd \
	schemas/drgw-call-events.xsd \
	schemas/drgw-call-types.xsd \
	schemas/drgw-common.xsd \
	schemas/drgw-system-events.xsd \
	schemas/gml.xsd \
	schemas/mcptt-location.xsd \
	schemas/openapi.json \
	schemas/pidflo-shapes.xsd \
	schemas/structures.xsd
schemadir = $(pkgdatadir)/schemas
dist_schema_DATA = $(schemas)

page = \
	src/web/api.js \
	src/web/dom.js \
	src/web/export.js \
	src/web/holds.js \
	src/web/icon.svg \
	src/web/index.html \
	src/web/links.js \
	src/web/main.js \
	src/web/map.js \
	src/web/player.js \
	src/web/proof.js \
	src/web/record.js \
	src/web/rows.js \
	src/web/search.js \
	src/web/signin.js \
	src/web/style.css \
	src/web/subject.js \
	src/web/time.js \
	src/web/trust.js

embedded = $(migrations) $(schemas) $(page) $(LEAFLET)/leaflet.css $(LEAFLET)/leaflet.js

embedded_files.c: src/util/embed.sh $(embedded) Makefile
	$(AM_V_GEN)$(SHELL) $(srcdir)/src/util/embed.sh $(srcdir) $(embedded) >$@.new && mv $@.new $@

# These take their lists of options from the programs, and of settings from docs/reference/settings.md.
man_MANS = i3logger.1 i3logger.conf.5
sampledir = $(docdir)/examples
sample_DATA = i3logger.conf
completiondir = $(datadir)/bash-completion/completions
completion_DATA = i3logger.bash
if RECORDER
man_MANS += i3recorder.1
sample_DATA += i3recorder.conf
completion_DATA += i3recorder.bash
endif
filled = $(man_MANS) $(sample_DATA) i3logger.bash
templates = $(srcdir)/contrib/templates

$(filled): %: $(templates)/%.in $(templates)/fill.awk docs/reference/settings.md $(bin_PROGRAMS)
	$(AM_V_GEN)$(AWK) -f $(templates)/fill.awk -v version=$(VERSION) -v sysconfdir='$(sysconfdir)' \
	    -v docdir='$(docdir)' $(srcdir)/src/config/settings.c $(srcdir)/docs/reference/settings.md $< >$@.new && \
	    mv $@.new $@

i3recorder.bash: i3logger.bash
	$(AM_V_GEN)cp i3logger.bash $@

CLEANFILES = embedded_files.c $(filled) i3recorder.bash
EXTRA_DIST = src/util/embed.sh $(migrations) $(page)
EXTRA_DIST += src/web/.eslintrc.json src/web/tsconfig.json src/web/types.d.ts

if HAVE_CMOCKA
check_PROGRAMS = \
	tests/unit/test_conversation \
	tests/unit/test_holdings \
	tests/unit/test_jws \
	tests/unit/test_payload \
	tests/unit/test_shape \
	tests/unit/test_ledger
check_PROGRAMS += \
	tests/unit/test_keywords \
	tests/unit/test_radio \
	tests/unit/test_reader \
	tests/unit/test_recorder \
	tests/unit/test_sentence \
	tests/unit/test_settings \
	tests/unit/test_table \
	tests/unit/test_text \
	tests/unit/test_time \
	tests/unit/test_xml
check_PROGRAMS += \
	tests/unit/test_cfats_frame \
	tests/unit/test_cfats_link \
	tests/unit/test_cfats_message \
	tests/unit/test_cfats_premises \
	tests/unit/test_cfats_spool
TESTS = $(check_PROGRAMS)
AM_CPPFLAGS += $(CMOCKA_CFLAGS)
LDADD += $(CMOCKA_LIBS)
endif

# These need clang; tests/fuzz/run builds and runs them.
EXTRA_PROGRAMS = \
	tests/fuzz/cfats_frame \
	tests/fuzz/cfats_message \
	tests/fuzz/checkpoint \
	tests/fuzz/event \
	tests/fuzz/jws \
	tests/fuzz/radio \
	tests/fuzz/rtp \
	tests/fuzz/shape \
	tests/fuzz/siprec \
	tests/fuzz/sip \
	tests/fuzz/time
EXTRA_DIST += tests/fuzz/fuzz.h tests/fuzz/run tests/fuzz/seeds tests/fuzz/words.dict

.PHONY: fuzzers
fuzzers:
	$(MAKE) $(AM_MAKEFLAGS) LDFLAGS=-fsanitize=fuzzer $(EXTRA_PROGRAMS)

# Not all of tests/: in the build folder it holds programs.
EXTRA_DIST += .ci .clang-format .clang-tidy .flake8 contrib docs tests/service tests/unit/unit.h
EXTRA_DIST += tests/bench tests/install

dist-hook:
	find $(distdir) -name __pycache__ -prune -exec rm -rf {} +

.PHONY: tidy
tidy:
	find $(srcdir)/src $(srcdir)/tests -name '*.c' -print0 | xargs -0 -P "$$(nproc)" -I FILE \
	    clang-tidy --quiet FILE -- -std=c11 -fno-caret-diagnostics $(DEFS) $(AM_CPPFLAGS)
