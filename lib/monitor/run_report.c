#include "monitor/run_report.h"
#include "base/text.h"
#include "evidence/run_evidence.h"
#include "monitor/events.h"

#define BLOCK_BYTES (256 << 10)

typedef struct {
	pkisn_output output;
	pkisn_buf block;
} writer;

static bool
write_block(writer *w, const char *label, pkisn_error *err)
{
	pkisn_buf pem = {0};
	bool ok;

	if (w->block.len > 0)
		pkisn_put_pem(&pem, label, pkisn_buf_span(&w->block));
	ok = pkisn_buf_ok(&w->block, err) && pkisn_buf_ok(&pem, err) &&
	    pkisn_output_write(&w->output, pkisn_buf_span(&pem), err);
	pkisn_buf_truncate(&w->block, 0);
	pkisn_buf_free(&pem);
	return ok;
}

static bool
write_stored(void *arg, const pkisn_stored_entry *stored, pkisn_error *err)
{
	writer *w = arg;

	pkisn_put_vector(&w->block, pkisn_stored_entry_bytes(stored), 2);
	return w->block.len < BLOCK_BYTES || write_block(w, PKISN_RUN_ENTRIES_LABEL, err);
}

/* The last entry is given if the copy does not have it. */
static bool
write_file(pkisn_monitor *m, const pkisn_run_header *header, const pkisn_span *last,
    pkisn_finding *finding, pkisn_error *err)
{
	writer w = {0};
	bool ok;

	pkisn_put_run_header(&w.block, header);
	ok = pkisn_finding_name_file(finding, pkisn_file_in(m->folder, PKISN_EVIDENCE_FOLDER).text,
	         pkisn_buf_span(&w.block), err) &&
	    pkisn_output_open(&w.output, finding->file.text, PKISN_OUTPUT_REPLACE, err) &&
	    write_block(&w, PKISN_RUN_LABEL, err) &&
	    pkisn_store_scan(m->ledger.store, header->before.size, header->end - (last != NULL),
	        true, write_stored, &w, err) &&
	    (last == NULL || write_stored(&w, &(pkisn_stored_entry){.summary = *last}, err)) &&
	    write_block(&w, PKISN_RUN_ENTRIES_LABEL, err) && pkisn_output_commit(&w.output, err);
	pkisn_output_close(&w.output);
	pkisn_buf_free(&w.block);
	return ok;
}

static bool
add_proofs(pkisn_run_header *header, const pkisn_tree_source *source, pkisn_error *err)
{
	pkisn_frontier *before = &header->before;

	for (unsigned level = 0; level < PKISN_LEVELS; level++)
		if ((before->size >> level & 1) &&
		    !source->node(source->arg, level, (before->size >> level) - 1,
		        &before->peaks[level], err))
			return false;
	return pkisn_merkle_consistency(source, header->end, header->checkpoint.tree.size,
	    &header->consistency, err);
}

static bool
report(pkisn_monitor *m, pkisn_run_header *header, const pkisn_tree_source *source,
    const pkisn_span *last, pkisn_error *err)
{
	pkisn_finding finding = {.account = *err};
	pkisn_error why;

	pkisn_run_describe(header, &finding);
	return pkisn_monitor_report_finding(m, &finding,
	    pkisn_ledger_save(&m->ledger, &why) && add_proofs(header, source, &why) &&
	            write_file(m, header, last, &finding, &why)
	        ? NULL
	        : &why,
	    err);
}

bool
pkisn_monitor_report_invalid_run(pkisn_monitor *m, pkisn_tiles *tiles, pkisn_span entry,
    pkisn_error *err)
{
	pkisn_run_header header = {.checkpoint = m->latest,
	    .end = pkisn_state_size(m->ledger.state) + 1,
	    .claim = PKISN_RUN_ENDS_INVALID};
	pkisn_tree_source source = pkisn_tiles_source(tiles);
	pkisn_error ignored;
	pkisn_entry parsed;

	if (pkisn_entry_parse(entry, &parsed, &ignored))
		header.link = parsed.link;
	return report(m, &header, &source, &entry, err);
}

/* The run goes from the last update before the promised time to the one after that. */
bool
pkisn_monitor_report_missing(pkisn_monitor *m, const pkisn_commitment *commitment, pkisn_error *err)
{
	const pkisn_timetree *tree = &m->ledger.tree;
	const pkisn_update_position *earlier =
	    pkisn_timetree_at(tree, commitment->subject.time - 1);
	pkisn_run_header header = {.checkpoint = m->latest,
	    .before.size = earlier != NULL ? earlier->size - 1 : 0,
	    .end = (earlier != NULL ? earlier + 1 : tree->updates)->size,
	    .claim = PKISN_RUN_LACKS_PROMISED,
	    .commitment = *commitment};
	pkisn_tiles tiles = {.remote = &m->remote, .size = m->latest.tree.size};
	pkisn_tree_source source = tree->frontier.size >= tiles.size ? pkisn_timetree_source(tree)
	                                                             : pkisn_tiles_source(&tiles);

	*err = (pkisn_error){0};
	report(m, &header, &source, NULL, err);
	pkisn_tiles_free(&tiles);
	return false;
}
