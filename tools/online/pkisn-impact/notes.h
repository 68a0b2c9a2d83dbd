/* What an officer should know before trusting the counts. */
#ifndef PKISN_IMPACT_NOTES_H
#define PKISN_IMPACT_NOTES_H

#include "impact/impact.h"
#include "tools/common/report.h"

/* The doubts that could move the time, each as a note with what to do about it. These come first.
 */
void report_doubts(report *r, const pkisn_impact *impact);

/* files.c: what became of each file of the records, as far as the limit. */
void report_files(report *r, const pkisn_records *records, size_t limit);

void report_notes(report *r, const pkisn_impact *impact, bool spare);

#endif
