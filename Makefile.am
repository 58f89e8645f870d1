AM_CPPFLAGS = -D_GNU_SOURCE -I$(srcdir)/src $(DEPS_CFLAGS)
AM_CPPFLAGS += -DSETTINGS_FOLDER='"$(sysconfdir)/i3logger"'
AM_CFLAGS = -std=c11 -pthread -Wall -Wextra -Wshadow -Wformat=2 -Wmissing-prototypes
LDADD = libi3logger.a $(DEPS_LIBS) -lm

ARFLAGS = cr
noinst_LIBRARIES = libi3logger.a
nodist_libi3logger_a_SOURCES = embedded_files.c

libi3logger_a_SOURCES = \
	src/base/buf.c src/base/buf.h \
	src/base/charset.c src/base/charset.h \
	src/base/codec.c src/base/codec.h \
	src/base/embedded.c src/base/embedded.h \
	src/base/error.c src/base/error.h \
	src/base/file.c src/base/file.h \
	src/base/html.h \
	src/base/instant.c src/base/instant.h \
	src/base/jsonin.c src/base/jsonin.h \
	src/base/links.h \
	src/base/jsonout.c src/base/jsonout.h \
	src/base/log.c src/base/log.h \
	src/base/media.c src/base/media.h \
	src/base/mem.c src/base/mem.h \
	src/base/net.c src/base/net.h \
	src/base/playback.c src/base/playback.h \
	src/base/settings.c src/base/settings.h \
	src/base/share.c src/base/share.h \
	src/base/sheet.c src/base/sheet.h \
	src/base/strlist.c src/base/strlist.h \
	src/base/text.c src/base/text.h \
	src/base/thread.c src/base/thread.h \
	src/base/wav.c src/base/wav.h \
	src/base/xml.c src/base/xml.h \
	src/base/zone.c src/base/zone.h

libi3logger_a_SOURCES += \
	src/event/claim.h \
	src/event/conversation.c src/event/conversation.h \
	src/event/copies.c src/event/copies.h \
	src/event/counterpart.c src/event/counterpart.h \
	src/event/draft.c src/event/draft.h \
	src/event/event.c src/event/event.h \
	src/event/globe.h \
	src/event/gml.c src/event/gml.h \
	src/event/id.c src/event/id.h \
	src/event/jws.c src/event/jws.h \
	src/event/jws_reader.c src/event/jws_reader.h \
	src/event/keywords.c src/event/keywords.h \
	src/event/layout.c src/event/layout.h \
	src/event/lexeme.c src/event/lexeme.h \
	src/event/measure.c src/event/measure.h \
	src/event/mime.c src/event/mime.h \
	src/event/msrp.c src/event/msrp.h \
	src/event/namespaces.h \
	src/event/outline.c src/event/outline.h \
	src/event/pasted.c src/event/pasted.h \
	src/event/payload.c src/event/payload.h \
	src/event/polygon.c src/event/polygon.h \
	src/event/reader.c src/event/reader.h \
	src/event/record.c src/event/record.h \
	src/event/recording.c src/event/recording.h \
	src/event/rules.c src/event/rules.h \
	src/event/sentence.c src/event/sentence.h \
	src/event/shape.c src/event/shape.h \
	src/event/sighting.c src/event/sighting.h \
	src/event/sip.c src/event/sip.h \
	src/event/transfer.c src/event/transfer.h \
	src/event/type.c src/event/type.h \
	src/event/verdict.c src/event/verdict.h

libi3logger_a_SOURCES += \
	src/ledger/author.c src/ledger/author.h \
	src/ledger/checkpoint.c src/ledger/checkpoint.h \
	src/ledger/control.c src/ledger/control.h \
	src/ledger/expiry.c src/ledger/expiry.h \
	src/ledger/hold.c src/ledger/hold.h \
	src/ledger/holdings.c src/ledger/holdings.h \
	src/ledger/key.c src/ledger/key.h \
	src/ledger/keyring.c src/ledger/keyring.h \
	src/ledger/keyset.c src/ledger/keyset.h \
	src/ledger/rotation.c src/ledger/rotation.h \
	src/ledger/tree.c src/ledger/tree.h

libi3logger_a_SOURCES += \
	src/store/db.c src/store/db.h \
	src/store/folder.c src/store/folder.h \
	src/store/migrate.c src/store/migrate.h \
	src/store/rows.c src/store/rows.h \
	src/store/stored.c src/store/stored.h \
	src/store/values.c src/store/values.h \
	src/store/cluster/cluster.c src/store/cluster/cluster.h \
	src/store/cluster/pgfolder.c src/store/cluster/pgfolder.h \
	src/store/cluster/pgprocess.c src/store/cluster/pgprocess.h \
	src/store/expiry/cull.c src/store/expiry/cull.h \
	src/store/expiry/holds.c src/store/expiry/holds.h \
	src/store/expiry/purge.c src/store/expiry/purge.h \
	src/store/expiry/retention.c src/store/expiry/retention.h \
	src/store/expiry/survey.c src/store/expiry/survey.h \
	src/store/query/audit.c src/store/query/audit.h \
	src/store/query/entries.c \
	src/store/query/follower.c src/store/query/follower.h \
	src/store/query/hits.h \
	src/store/query/links.c src/store/query/links.h \
	src/store/query/lists.c \
	src/store/query/paging.c src/store/query/paging.h \
	src/store/query/pool.c src/store/query/pool.h \
	src/store/query/proof.c src/store/query/proof.h \
	src/store/query/query.h \
	src/store/query/recordings.c src/store/query/recordings.h \
	src/store/query/records.c \
	src/store/query/scope.c src/store/query/scope.h \
	src/store/query/search.c src/store/query/search.h \
	src/store/query/subject.c src/store/query/subject.h \
	src/store/query/timeline.c src/store/query/timeline.h \
	src/store/sieve/indexer.c src/store/sieve/indexer.h \
	src/store/sieve/sieve.c src/store/sieve/sieve.h \
	src/store/sieve/sift.c src/store/sieve/sift.h \
	src/store/sieve/tile.c src/store/sieve/tile.h \
	src/store/users/lease.c src/store/users/lease.h \
	src/store/users/registry.c src/store/users/registry.h \
	src/store/users/users.c src/store/users/users.h \
	src/store/verify/epochs.c src/store/verify/epochs.h \
	src/store/verify/findings.c src/store/verify/findings.h \
	src/store/verify/page.c src/store/verify/page.h \
	src/store/verify/progress.h \
	src/store/verify/reindex.c src/store/verify/reindex.h \
	src/store/verify/sweep.c src/store/verify/sweep.h \
	src/store/verify/verify.c src/store/verify/verify.h \
	src/store/verify/verify_media.c src/store/verify/verify_media.h \
	src/store/write/cargo.c src/store/write/cargo.h \
	src/store/write/head.c src/store/write/head.h \
	src/store/write/keys.c src/store/write/keys.h \
	src/store/write/ledger.c src/store/write/ledger.h \
	src/store/write/saved.c src/store/write/saved.h \
	src/store/write/writer.c src/store/write/writer.h

libi3logger_a_SOURCES += \
	src/http/backlog.c src/http/backlog.h \
	src/http/cookie.c src/http/cookie.h \
	src/http/failures.c src/http/failures.h \
	src/http/gate.c src/http/gate.h \
	src/http/http.h \
	src/http/posted.c src/http/posted.h \
	src/http/range.c \
	src/http/request.c src/http/request.h \
	src/http/routes.c src/http/routes.h \
	src/http/server.c \
	src/http/site.c src/http/site.h \
	src/http/sockets.c src/http/sockets.h \
	src/http/tls.c src/http/tls.h

libi3logger_a_SOURCES += \
	src/console/api.c src/console/api.h \
	src/console/audio_routes.c src/console/audio_routes.h \
	src/console/describe.c src/console/describe.h \
	src/console/export_routes.c src/console/export_routes.h \
	src/console/feed.c src/console/feed.h \
	src/console/status.c src/console/status.h \
	src/console/hold_routes.c src/console/hold_routes.h \
	src/console/links_route.c src/console/links_route.h \
	src/console/page_routes.c src/console/page_routes.h \
	src/console/proof_routes.c src/console/proof_routes.h \
	src/console/search_route.c src/console/search_route.h \
	src/console/session_routes.c src/console/session_routes.h \
	src/console/terms.c src/console/terms.h \
	src/console/timeline_route.c src/console/timeline_route.h

libi3logger_a_SOURCES += \
	src/soap/event_data.c src/soap/event_data.h \
	src/soap/intake.c src/soap/intake.h \
	src/soap/jws_data.c src/soap/jws_data.h \
	src/soap/queries.c src/soap/queries.h \
	src/soap/reply.c src/soap/reply.h \
	src/soap/soap.c src/soap/soap.h

libi3logger_a_SOURCES += \
	src/rest/answer.c src/rest/answer.h \
	src/rest/chain.c src/rest/chain.h \
	src/rest/face.h \
	src/rest/lists.c src/rest/lists.h \
	src/rest/params.c src/rest/params.h \
	src/rest/post.c src/rest/post.h \
	src/rest/rendition.c src/rest/rendition.h \
	src/rest/rest.c src/rest/rest.h \
	src/rest/signer.c src/rest/signer.h \
	src/rest/trust.c src/rest/trust.h \
	src/rest/x5u.c src/rest/x5u.h

libi3logger_a_SOURCES += \
	src/cfats/alarm.c src/cfats/alarm.h \
	src/cfats/cell.c src/cfats/cell.h \
	src/cfats/cfats.c src/cfats/cfats.h \
	src/cfats/check.c src/cfats/check.h \
	src/cfats/compose.c src/cfats/compose.h \
	src/cfats/connection.c src/cfats/connection.h \
	src/cfats/crowd.c src/cfats/crowd.h \
	src/cfats/decode.c src/cfats/decode.h \
	src/cfats/dial.c src/cfats/dial.h \
	src/cfats/field.c src/cfats/field.h \
	src/cfats/frame.c src/cfats/frame.h \
	src/cfats/inbox.c src/cfats/inbox.h \
	src/cfats/journal.c src/cfats/journal.h \
	src/cfats/link.c src/cfats/link.h \
	src/cfats/markup.c src/cfats/markup.h \
	src/cfats/message.c src/cfats/message.h \
	src/cfats/premises.c src/cfats/premises.h \
	src/cfats/repair.c src/cfats/repair.h \
	src/cfats/reply.c src/cfats/reply.h \
	src/cfats/roster.c src/cfats/roster.h \
	src/cfats/sample.c src/cfats/sample.h \
	src/cfats/sender.c src/cfats/sender.h \
	src/cfats/spool.c src/cfats/spool.h \
	src/cfats/trail.c src/cfats/trail.h \
	src/cfats/wire.c src/cfats/wire.h

libi3logger_a_SOURCES += \
	src/radio/call.c src/radio/call.h \
	src/radio/carrier.c src/radio/carrier.h \
	src/radio/drgw.c src/radio/drgw.h \
	src/radio/emergency.c src/radio/emergency.h \
	src/radio/filing.c src/radio/filing.h \
	src/radio/mcptt.c src/radio/mcptt.h \
	src/radio/message.c src/radio/message.h \
	src/radio/place.c src/radio/place.h \
	src/radio/post.c src/radio/post.h \
	src/radio/radio.c src/radio/radio.h \
	src/radio/rule.c src/radio/rule.h \
	src/radio/trail.c src/radio/trail.h \
	src/radio/words.c src/radio/words.h

libi3logger_a_SOURCES += \
	src/evidence/format.h \
	src/evidence/check.c src/evidence/check.h \
	src/evidence/claims.c src/evidence/claims.h \
	src/evidence/exhibit.c src/evidence/exhibit.h \
	src/evidence/exhibit_check.c src/evidence/exhibit_check.h \
	src/evidence/export.c src/evidence/export.h \
	src/evidence/index.c src/evidence/index.h \
	src/evidence/packer.c src/evidence/packer.h \
	src/evidence/report.c src/evidence/report.h \
	src/evidence/scratch.c src/evidence/scratch.h \
	src/evidence/slice.c src/evidence/slice.h \
	src/evidence/table.c src/evidence/table.h \
	src/evidence/unpacker.c src/evidence/unpacker.h

libi3logger_a_SOURCES += \
	src/demo/acts.c src/demo/acts.h \
	src/demo/day.c src/demo/day.h \
	src/demo/stage.c src/demo/stage.h \
	src/demo/tape.c src/demo/tape.h

libi3logger_a_SOURCES += src/client/client.c src/client/client.h

# The recorder's logic, which needs none of its libraries.
libi3logger_a_SOURCES += \
	src/recorder/audio.c src/recorder/audio.h \
	src/recorder/request.c src/recorder/request.h \
	src/recorder/rtp.c src/recorder/rtp.h \
	src/recorder/sequence.c src/recorder/sequence.h \
	src/recorder/t140.c src/recorder/t140.h \
	src/recorder/typing.c src/recorder/typing.h

bin_PROGRAMS = i3logger
i3logger_SOURCES = \
	src/cmd/account.c src/cmd/account.h \
	src/cmd/cfats_send.c \
	src/cmd/command.c src/cmd/command.h \
	src/cmd/demo.c \
	src/cmd/hold.c \
	src/cmd/key.c \
	src/cmd/main.c \
	src/cmd/meter.c src/cmd/meter.h \
	src/cmd/reindex.c \
	src/cmd/restored.c \
	src/cmd/scribe.c src/cmd/scribe.h \
	src/cmd/serve.c \
	src/cmd/user.c \
	src/cmd/verify.c
i3logger_LDADD = libi3logger.a $(ALLOCATOR_LIBS) $(DEPS_LIBS) -lm

if RECORDER
bin_PROGRAMS += i3recorder
AM_CPPFLAGS += $(MEDIA_CFLAGS)
endif
i3recorder_SOURCES = \
	src/cmd/account.c src/cmd/account.h \
	src/cmd/command.c src/cmd/command.h \
	src/cmd/recorder.c \
	src/recorder/clerk.c src/recorder/clerk.h \
	src/recorder/docket.c src/recorder/docket.h \
	src/recorder/listen.c src/recorder/listen.h \
	src/recorder/offer.c src/recorder/offer.h \
	src/recorder/outbox.c src/recorder/outbox.h \
	src/recorder/player.c src/recorder/player.h \
	src/recorder/receiver.c src/recorder/receiver.h \
	src/recorder/report.c src/recorder/report.h \
	src/recorder/sdes.c src/recorder/sdes.h \
	src/recorder/server.c src/recorder/server.h \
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
	src/console/page/api.js \
	src/console/page/dom.js \
	src/console/page/export.js \
	src/console/page/holds.js \
	src/console/page/icon.svg \
	src/console/page/index.html \
	src/console/page/links.js \
	src/console/page/main.js \
	src/console/page/map.js \
	src/console/page/player.js \
	src/console/page/proof.js \
	src/console/page/record.js \
	src/console/page/rows.js \
	src/console/page/search.js \
	src/console/page/signin.js \
	src/console/page/style.css \
	src/console/page/subject.js \
	src/console/page/time.js \
	src/console/page/trust.js

embedded = $(migrations) $(schemas) $(page) $(LEAFLET)/leaflet.css $(LEAFLET)/leaflet.js

embedded_files.c: src/base/embed.sh $(embedded) Makefile
	$(AM_V_GEN)$(SHELL) $(srcdir)/src/base/embed.sh $(srcdir) $(embedded) >$@.new && mv $@.new $@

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
	    -v docdir='$(docdir)' $(srcdir)/src/base/settings.c $(srcdir)/docs/reference/settings.md $< >$@.new && \
	    mv $@.new $@

i3recorder.bash: i3logger.bash
	$(AM_V_GEN)cp i3logger.bash $@

CLEANFILES = embedded_files.c $(filled) i3recorder.bash
EXTRA_DIST = src/base/embed.sh $(migrations) $(page)
EXTRA_DIST += src/console/page/.eslintrc.json src/console/page/tsconfig.json src/console/page/types.d.ts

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
