/* A stacked histogram of registrations, with the cut-off marked. */
#include "base/time.h"
#include "tools/online/pkisn-impact/rows.h"

#define BINS 60
#define LEFT 56
#define TOP 24
#define BIN_WIDTH 14
#define HEIGHT 160
#define RIGHT (LEFT + BINS * BIN_WIDTH)
#define BOTTOM (TOP + HEIGHT)
#define SHOWN_OUTCOMES (PKISN_OUTCOME_FORGED + 1)
#define LEAST_BAR 3 /* pixels, so that one forgery shows beside thousands of honest leaves */

typedef struct {
	int64_t start, bin_seconds;
	size_t counts[BINS][SHOWN_OUTCOMES], most;
} histogram;

static void
count(histogram *h, const pkisn_impact *impact)
{
	for (size_t i = 0; i < impact->outcome_count; i++) {
		pkisn_node leaf = pkisn_state_node(impact->ledger->state, impact->outcomes[i].node);
		int64_t offset = leaf.registration.time - h->start;
		size_t *bin, total = 0;

		if (offset < 0 || offset / h->bin_seconds >= BINS ||
		    impact->outcomes[i].outcome >= SHOWN_OUTCOMES)
			continue;
		bin = h->counts[offset / h->bin_seconds];
		bin[impact->outcomes[i].outcome]++;
		for (int outcome = 0; outcome < SHOWN_OUTCOMES; outcome++)
			total += bin[outcome];
		h->most = total > h->most ? total : h->most;
	}
}

static void
put_bar(pkisn_buf *out, const histogram *h, int bin)
{
	static const char *const classes[] = {"kept", "reissue", "forged"};
	int y = BOTTOM;

	for (int outcome = 0; outcome < SHOWN_OUTCOMES; outcome++) {
		size_t leaves = h->counts[bin][outcome];
		int height = (int)(leaves * HEIGHT / h->most);

		if (leaves == 0)
			continue;
		height = height < LEAST_BAR ? LEAST_BAR : height;
		y -= height;
		pkisn_put_format(out,
		    "<rect class=\"%s\" x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\"><title>%zu "
		    "%s, from %s</title></rect>\n",
		    classes[outcome], LEFT + bin * BIN_WIDTH + 1, y, BIN_WIDTH - 2, height, leaves,
		    classes[outcome], pkisn_time_format(h->start + bin * h->bin_seconds).text);
	}
}

static void
put_label(pkisn_buf *out, int x, int y, const char *anchor, const char *text)
{
	pkisn_put_format(out, "<text x=\"%d\" y=\"%d\" text-anchor=\"%s\">%s</text>\n", x, y,
	    anchor, text);
}

static void
put_axes(pkisn_buf *out, const histogram *h)
{
	char most[32];

	snprintf(most, sizeof(most), "%zu", h->most);
	pkisn_put_format(out, "<path class=\"axis\" d=\"M%d %dV%dH%d\"/>\n", LEFT, TOP, BOTTOM,
	    RIGHT);
	put_label(out, LEFT - 6, TOP + 8, "end", most);
	put_label(out, LEFT - 6, BOTTOM, "end", "0");
	put_label(out, LEFT, BOTTOM + 18, "start", pkisn_time_format(h->start).text);
	put_label(out, RIGHT, BOTTOM + 18, "end",
	    pkisn_time_format(h->start + BINS * h->bin_seconds).text);
	pkisn_put_format(out,
	    "<text x=\"%d\" y=\"%d\" text-anchor=\"middle\">one bar is about %s</text>\n",
	    (LEFT + RIGHT) / 2, BOTTOM + 18, pkisn_time_span(h->bin_seconds).text);
}

void
put_chart(pkisn_buf *out, const pkisn_impact *impact, int64_t start, int64_t end, bool has_time)
{
	histogram h = {.start = start, .bin_seconds = (end - start) / (BINS - 1) + 1, .most = 1};
	int64_t from = impact->cutoff.from;
	bool marked = has_time && from >= start && from <= end;

	/* The cut-off falls between two bars. */
	if (marked)
		h.start = from - (from - start + h.bin_seconds - 1) / h.bin_seconds * h.bin_seconds;
	count(&h, impact);
	pkisn_put_format(out,
	    "<svg viewBox=\"0 0 %d %d\" role=\"img\" aria-label=\"Leaves by time of "
	    "registration\">\n",
	    RIGHT + 8, BOTTOM + 26);
	for (int bin = 0; bin < BINS; bin++)
		put_bar(out, &h, bin);
	put_axes(out, &h);
	if (marked) {
		int x = LEFT + (int)((from - h.start) / h.bin_seconds) * BIN_WIDTH;

		pkisn_put_format(out, "<path class=\"cut\" d=\"M%d 4V%d\"/>\n", x, BOTTOM);
		put_label(out, x < LEFT + 80 ? x + 6 : x - 6, 14, x < LEFT + 80 ? "start" : "end",
		    "cut-off");
	}
	pkisn_put_text(out, "</svg>\n");
}
