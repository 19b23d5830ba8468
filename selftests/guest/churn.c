// SPDX-License-Identifier: GPL-2.0
/*
 * On faults.plant and under load, cards and drivers come and go at random moments. The chips take
 * all the time of an emulated debug kernel, so they have a run of their own.
 */

#include <err.h>
#include <fcntl.h>
#include <limits.h>
#include <sys/stat.h>

#include "chance.h"
#include "harness.h"
#include "load.h"

/* For each back end. */
#define FEW_ROUNDS   4
#define CHIP_MODULE  "hart-ad74416h"
#define STEADY	     2
#define STEADY_UA    12000
#define SOAK_LIMIT_S (6 * 3600)

/* Something that happens to a back end, and its undoing. */
struct upset {
	const char *name;
	void (*begin)(const struct backend *b, const char *name);
	void (*end)(const struct backend *b);
	bool harmless; /* outputs stay as they are */
	long rounds;
};

static void must(bool done, const char *what, const char *name)
{
	if (!done)
		errx(EXIT_FAILURE, "cannot %s %s", what, name);
}

static void set_fault(const struct backend *b, const char *name)
{
	plant_set("%s fault %s", b->place, name);
}

static void clear_fault(const struct backend *b)
{
	set_fault(b, "none");
}

/* Half of the time for long enough to count as lost. */
static void freeze(const struct backend *b, const char *name)
{
	set_fault(b, name);
	dawdle(2000);
}

static void spoil_frames(const struct backend *b, const char *name)
{
	plant_set("%s bit-errors 50", b->place);
	dawdle(1000);
}

static void spare_frames(const struct backend *b)
{
	plant_set("%s bit-errors 0", b->place);
}

static void restart(const struct backend *b, const char *name)
{
	plant_set("%s restart yes", b->place);
}

static void swap(const struct backend *b, const char *name)
{
	plant_set("%s model %s", b->place,
		  backends[b == &backends[BACKEND_IE8H] ? BACKEND_IF4IH : BACKEND_IE8H].name);
	dawdle(800);
}

/* The driver may have seen the other card at any time until it has seen this one scan. */
static void swap_back(const struct backend *b)
{
	long scans;

	plant_set("%s model %s", b->place, b->name);
	scans = plant_get("%s scans", b->place);
	must(EVENTUALLY(plant_get("%s scans", b->place) > scans + 50), "start", b->name);
}

/* Return: a number that differs for each device that a card's slot has had, or else 0. */
static ino_t slot_device(const struct backend *b)
{
	const char *path;
	struct stat st;

	if (!backend_in_slot(b))
		return 0;
	path = find_path("/sys/bus/hart-slot/devices/*-%u", b->number);
	return path && !stat(path, &st) ? st.st_ino : 0;
}

static ino_t unbound_devices[BACKENDS];

static void unbind(const struct backend *b, const char *name)
{
	unbound_devices[b - backends] = slot_device(b);
	backend_unbind(b);
}

/*
 * A device that has replaced the unbound one is bound by the kernel. Asking for that while it is
 * still being added makes the driver core leak its message "Device not ready to probe".
 */
static void rebind(const struct backend *b)
{
	if (slot_device(b) == unbound_devices[b - backends])
		backend_bind(b);
}

static void hang_up(const struct backend *b, const char *name)
{
	must(!(backend_has_tty(b) ? backend_hang_up : backend_unbind)(b), "hang up", b->name);
}

static void authorize_usb(const char *yes)
{
	must(!write_file(find_path("/sys/bus/usb/devices/*-1/authorized"), yes), "plug", "USB");
}

static void unplug(const struct backend *b, const char *name)
{
	if (b == &backends[BACKEND_USB])
		authorize_usb("0");
	else
		hang_up(b, name);
}

static void plug_in(const struct backend *b)
{
	backend_unbind(b);
	if (b == &backends[BACKEND_USB])
		authorize_usb("1");
}

/* A tty holds the modem's module, and an open file the core's, until its user has let go. */
static void unload(const char *module)
{
	for_each_backend(b) {
		if (backend_has_tty(b) && !strcmp(module, b->module))
			backend_unbind(b);
	}
	must(EVENTUALLY(!module_unload(module)), "unload", module);
}

static void unload_module(const struct backend *b, const char *name)
{
	unload(b->module);
}

static void load_module(const struct backend *b)
{
	must(!module_load(b->module), "load", b->module);
}

static const char *const modules[] = { "hart",	    "hart-rack",  "hart-link",	"hart-1769sc",
				       "hart-1794", "hart-ib-il", "hart-modem", "hart-user" };

static void unload_all(const struct backend *b, const char *name)
{
	for (size_t i = ARRAY_SIZE(modules); i--;)
		unload(modules[i]);
}

static void load_all(const struct backend *b)
{
	for (size_t i = 0; i < ARRAY_SIZE(modules); i++)
		must(!module_load(modules[i]), "load", modules[i]);
}

static void unbind_rack(const struct backend *b, const char *name)
{
	rig_unbind();
}

static void bind_rack(const struct backend *b)
{
	rig_bind();
}

static char pci_rack[PATH_MAX];

/* A platform rack cannot be removed, but only unbound. */
static void remove_rack(const struct backend *b, const char *name)
{
	const char *file = find_path("/sys/bus/pci/drivers/hart-rack/0*/remove");

	if (!file || !realpath(file, pci_rack))
		rig_unbind();
	else
		must(!write_file(pci_rack, "1"), "remove", "the rack");
}

static void find_rack(const struct backend *b)
{
	if (*pci_rack) {
		sprintf(strrchr(pci_rack, '/'), "/driver_override");
		must(!write_file("/sys/bus/pci/rescan", "1") && !write_file(pci_rack, "hart-rack"),
		     "find", "the rack");
	}
	rig_bind();
}

static struct upset of_cards[] = {
	{ "pulled", set_fault, clear_fault },	 { "ones", set_fault, clear_fault },
	{ "noise", set_fault, clear_fault },	 { "garbage", set_fault, clear_fault, true },
	{ "frozen", freeze, clear_fault, true }, { "restarted", restart },
	{ "swapped", swap, swap_back },
};

static struct upset of_chips[] = {
	{ "pulled", set_fault, clear_fault },
	{ "absent", freeze, clear_fault, true },
	{ "ones", set_fault, clear_fault, true },
	{ "noise", set_fault, clear_fault, true },
	{ "bit errors", spoil_frames, spare_frames, true },
	{ "restarted", restart },
};

static struct upset of_card_drivers[] = {
	{ "card unbound", unbind, rebind, true },
	{ "card's module unloaded", unload_module, load_module, true },
};

static struct upset of_modems[] = {
	{ "modem closed", unbind, rebind, true },
	{ "hung up", hang_up, rebind, true },
	{ "unplugged", unplug, plug_in, true },
	{ "modem's module unloaded", unload_module, load_module, true },
};

static struct upset of_all[] = {
	{ "rack unbound", unbind_rack, bind_rack, true },
	{ "rack removed", remove_rack, find_rack, true },
	{ "all unloaded", unload_all, load_all, true },
};

/* Each in turn from a random start, so that a few rounds try them all. */
static struct upset *next_of(struct upset *upsets, size_t count)
{
	size_t start = roll(count), best = start;

	for (size_t i = 0; i < count; i++) {
		if (upsets[(start + i) % count].rounds < upsets[best].rounds)
			best = (start + i) % count;
	}
	upsets[best].rounds++;
	return &upsets[best];
}

#define NEXT_OF(upsets) next_of(upsets, ARRAY_SIZE(upsets))

static bool is_off(const struct backend *b, unsigned int channel)
{
	struct hart_chan *chan = backend_ready(b, channel);
	bool off = !strcmp(iio_read(chan, "powerdown"), "1");

	hart_close(chan);
	return off;
}

static bool is_load_value(long ua)
{
	return ua == LOAD_LOW || ua == LOAD_HIGH;
}

/* Only outputs that the driver has as off are switched on: the others must be right already. */
static void settle(const struct load *load)
{
	for_each_backend_of(b, load->of_chips) {
		if (!b->output) {
			hart_close(backend_ready(b, 0));
			continue;
		}
		if (b->chip && is_off(b, 0))
			backend_drive(b, 0, STEADY_UA);
		if (is_off(b, LOAD_OUTPUT)) {
			backend_switch_on(b, LOAD_OUTPUT, LOAD_LOW);
			/* The load may write its other value at any moment. */
			must(EVENTUALLY(is_load_value(backend_current(b, LOAD_OUTPUT))),
			     "get the load's output back on", b->name);
		}
		if (is_off(b, STEADY))
			backend_drive(b, STEADY, STEADY_UA);
		must(EVENTUALLY(backend_current(b, STEADY) == STEADY_UA), "get the output back on",
		     b->name);
	}
}

static void check_outputs(const struct backend *b, bool dropped)
{
	const char *history = backend_history(b, STEADY);
	char *next;

	if (strcmp(history, dropped ? "12000 0 12000" : "12000"))
		errx(EXIT_FAILURE, "%s: a steady output went through %s", b->name, history);
	for (history = backend_history(b, LOAD_OUTPUT); *history; history = next) {
		long ua = strtol(history, &next, 10);

		if (!is_load_value(ua) && (ua || !dropped))
			errx(EXIT_FAILURE, "%s: an output drove %ld uA", b->name, ua);
	}
	plant_set("%s history clear", b->place);
}

static void await_reply(const struct load *load, const struct backend *b)
{
	const long *replies = &load->ledgers[b - backends].results[HART_RESULT_REPLY];
	long before = *replies;

	must(EVENTUALLY(__atomic_load_n(replies, __ATOMIC_RELAXED) > before || !load_sound()),
	     "get a reply through", b->name);
}

/* A fault of the card, one of its driver, or both, which then end in either order. */
static void one_round(const struct load *load, const struct backend *b, long number)
{
	struct upset *upsets[2];
	unsigned int count = 0, first;

	if (b->card && roll(4))
		upsets[count++] = b->chip ? NEXT_OF(of_chips) : NEXT_OF(of_cards);
	if (!count || !roll(3))
		upsets[count++] = !b->chip && !roll(5) ? NEXT_OF(of_all) :
				  b->card	       ? NEXT_OF(of_card_drivers) :
							 NEXT_OF(of_modems);
	first = roll(count);

	if (!roll(5))
		await_reply(load, b);
	for (unsigned int i = 0; i < count; i++) {
		char text[128];

		snprintf(text, sizeof(text), "round %ld: %s: %s\n", number, b->name,
			 upsets[i]->name);
		write_file("/tmp/churn-round", text);
		write_file("/dev/kmsg", text);
		dawdle(300);
		upsets[i]->begin(b, upsets[i]->name);
	}
	for (unsigned int i = 0; i < count; i++) {
		dawdle(150);
		if (upsets[i ^ first]->end)
			upsets[i ^ first]->end(b);
	}

	settle(load);
	for_each_backend_of(other, load->of_chips) {
		if (other->output)
			check_outputs(other, other == b && !upsets[0]->harmless);
	}
}

static void report_upsets(const struct upset *upsets, size_t count)
{
	for (size_t i = 0; i < count; i++)
		printf("%s %s %ld", i ? "," : "#", upsets[i].name, upsets[i].rounds);
	putchar('\n');
}

static void report(const struct load *load)
{
	report_upsets(of_cards, ARRAY_SIZE(of_cards));
	report_upsets(of_chips, ARRAY_SIZE(of_chips));
	report_upsets(of_card_drivers, ARRAY_SIZE(of_card_drivers));
	report_upsets(of_modems, ARRAY_SIZE(of_modems));
	report_upsets(of_all, ARRAY_SIZE(of_all));
	for_each_backend_of(b, load->of_chips) {
		const long *results = load->ledgers[b - backends].results;
		long others = 0;

		for (int i = HART_RESULT_TIMEOUT; i <= HART_RESULT_LOOP_BUSY; i++)
			others += results[i];
		printf("# %s: %ld replies, %ld unknown, %ld with a reason\n", b->name,
		       results[HART_RESULT_REPLY], results[HART_RESULT_UNKNOWN], others);
	}
	printf("# %ld control calls, %ld attributes, %ld samples, %ld events, %ld gaps\n",
	       load->calls, load->attributes, load->samples, load->listener.events,
	       load->listener.gaps);
}

static void say_round(void)
{
	const char *last = read_file("/tmp/churn-round");

	printf("# seed %ld, last in %.*s\n", chance_seed(), (int)strcspn(last, "\n"), last);
}

/* clang-format off */
FIXTURE(churn) {};
FIXTURE_VARIANT(churn) { bool of_chips; };
FIXTURE_VARIANT_ADD(churn, cards_and_modems) { false };
FIXTURE_VARIANT_ADD(churn, chips) { true };
/* clang-format on */

FIXTURE_SETUP(churn)
{
	close(creat("/tmp/churn-round", 0600));
	if (variant->of_chips)
		rig_unbind();
	else
		unload(CHIP_MODULE);
}

FIXTURE_TEARDOWN_PARENT(churn)
{
	say_round();
	if (variant->of_chips)
		rig_bind();
	else
		module_load(CHIP_MODULE);
}

TEST_F_TIMEOUT(churn, handles_alarms_and_outputs_hold, SOAK_LIMIT_S)
{
	struct load *load = load_start(variant->of_chips);
	long round = 0;

	chance_start(0);
	settle(load);
	for_each_backend_of(b, load->of_chips) {
		if (b->output)
			plant_set("%s history clear", b->place);
	}

	for (long turn = 0; turn < FEW_ROUNDS || turn * BACKENDS < soak_rounds(); turn++) {
		for_each_backend_of(b, load->of_chips) {
			one_round(load, b, round++);
			ASSERT_TRUE(load_sound());
			ASSERT_TRUE(!b->chip || chips_saw_no_broken_rule());
		}
	}

	EXPECT_TRUE(load_makes_progress());
	load->calm = true;
	for_each_backend_of(b, load->of_chips) {
		hart_close(backend_online(b));
		await_reply(load, b);
	}
	ASSERT_TRUE(load_stop(load));
	for_each_backend_of(b, load->of_chips)
		ledger_audit(&load->ledgers[b - backends]);

	report(load);
	EXPECT_NE(0, load->listener.events);
}

TEST_HARNESS_MAIN
