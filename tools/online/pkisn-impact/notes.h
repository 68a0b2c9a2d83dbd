/* What an officer should know before trusting the counts. */
#ifndef PKISN_IMPACT_NOTES_H
#define PKISN_IMPACT_NOTES_H

#include "impact/impact.h"
#include "tools/common/report.h"

void report_notes(report *r, const pkisn_impact *impact, bool spare);

#endif
