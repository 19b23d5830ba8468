// SPDX-License-Identifier: LGPL-2.1-or-later
/* HART engineering unit codes. Those from 240 to 249 are each manufacturer's own. */

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "internal.h"

static const char *const units[] = {
	[1] = "inH2O@68F",
	[2] = "inHg@0C",
	[3] = "ftH2O@68F",
	[4] = "mmH2O@68F",
	[5] = "mmHg@0C",
	[6] = "psi",
	[7] = "bar",
	[8] = "mbar",
	[9] = "g/cm2",
	[10] = "kg/cm2",
	[11] = "Pa",
	[12] = "kPa",
	[13] = "Torr",
	[14] = "atm",
	[15] = "ft3/min",
	[16] = "gal/min",
	[17] = "L/min",
	[18] = "impgal/min",
	[19] = "m3/h",
	[20] = "ft/s",
	[21] = "m/s",
	[22] = "gal/s",
	[23] = "Mgal/d",
	[24] = "L/s",
	[25] = "ML/d",
	[26] = "ft3/s",
	[27] = "ft3/d",
	[28] = "m3/s",
	[29] = "m3/d",
	[30] = "impgal/h",
	[31] = "impgal/d",
	[32] = "degC",
	[33] = "degF",
	[34] = "degR",
	[35] = "K",
	[36] = "mV",
	[37] = "ohm",
	[38] = "Hz",
	[39] = "mA",
	[40] = "gal",
	[41] = "L",
	[42] = "impgal",
	[43] = "m3",
	[44] = "ft",
	[45] = "m",
	[46] = "bbl",
	[47] = "in",
	[48] = "cm",
	[49] = "mm",
	[50] = "min",
	[51] = "s",
	[52] = "h",
	[53] = "d",
	[54] = "cSt",
	[55] = "cP",
	[56] = "uS",
	[57] = "%",
	[58] = "V",
	[59] = "pH",
	[60] = "g",
	[61] = "kg",
	[62] = "t",
	[63] = "lb",
	[64] = "shortton",
	[65] = "longton",
	[66] = "mS/cm",
	[67] = "uS/cm",
	[68] = "N",
	[69] = "J",
	[70] = "g/s",
	[71] = "g/min",
	[72] = "g/h",
	[73] = "kg/s",
	[74] = "kg/min",
	[75] = "kg/h",
	[76] = "kg/d",
	[77] = "t/min",
	[78] = "t/h",
	[79] = "t/d",
	[80] = "lb/s",
	[81] = "lb/min",
	[82] = "lb/h",
	[83] = "lb/d",
	[84] = "shortton/min",
	[85] = "shortton/h",
	[86] = "shortton/d",
	[87] = "longton/h",
	[88] = "longton/d",
	[89] = "Dth",
	[90] = "SG",
	[91] = "g/cm3",
	[92] = "kg/m3",
	[93] = "lb/gal",
	[94] = "lb/ft3",
	[95] = "g/mL",
	[96] = "kg/L",
	[97] = "g/L",
	[98] = "lb/in3",
	[99] = "shortton/yd3",
	[100] = "degTwaddell",
	[101] = "degBrix",
	[102] = "degBaume(heavy)",
	[103] = "degBaume(light)",
	[104] = "degAPI",
	[105] = "%solids/wt",
	[106] = "%solids/vol",
	[107] = "degBalling",
	[108] = "proof/vol",
	[109] = "proof/mass",
	[110] = "bushel",
	[111] = "yd3",
	[112] = "ft3",
	[113] = "in3",
	[114] = "in/s",
	[115] = "in/min",
	[116] = "ft/min",
	[117] = "deg/s",
	[118] = "rev/s",
	[119] = "rpm",
	[120] = "m/h",
	[121] = "Nm3/h",
	[122] = "NL/h",
	[123] = "scf/min",
	[124] = "bbl(liq)",
	[125] = "oz",
	[126] = "ft.lbf",
	[127] = "kW",
	[128] = "kWh",
	[129] = "hp",
	[130] = "ft3/h",
	[131] = "m3/min",
	[132] = "bbl/s",
	[133] = "bbl/min",
	[134] = "bbl/h",
	[135] = "bbl/d",
	[136] = "gal/h",
	[137] = "impgal/s",
	[138] = "L/h",
	[139] = "ppm",
	[140] = "Mcal/h",
	[141] = "MJ/h",
	[142] = "Btu/h",
	[143] = "deg",
	[144] = "rad",
	[145] = "inH2O@60F",
	[146] = "ug/L",
	[147] = "ug/m3",
	[148] = "%consistency",
	[149] = "%vol",
	[150] = "%steam-quality",
	[151] = "ft-in-16ths",
	[152] = "ft3/lb",
	[153] = "pF",
	[154] = "mL/L",
	[155] = "uL/L",
	[156] = "dB",
	[160] = "%Plato",
	[161] = "%LEL",
	[162] = "Mcal",
	[163] = "kohm",
	[164] = "MJ",
	[165] = "Btu",
	[166] = "Nm3",
	[167] = "NL",
	[168] = "scf",
	[169] = "ppb",
	[235] = "gal/d",
	[236] = "hL",
	[237] = "MPa",
	[238] = "inH2O@4C",
	[239] = "mmH2O@4C",
	[250] = "not-used",
	[251] = "none",
	[252] = "unknown",
	[253] = "special",
};

const char *hart_unit_name(unsigned int code)
{
	return code < ARRAY_SIZE(units) ? units[code] : NULL;
}

/* What a code from 170 to 219 means depends on its variable's class. Few are published. */
static const struct {
	uint8_t code;
	uint8_t variable_class;
	const char *name;
} class_units[] = {
	{ 174, 65, "hPa" },	    { 189, 103, "bbl(liq)/s" }, { 189, 104, "bbl(liq)/min" },
	{ 189, 105, "bbl(liq)/h" }, { 189, 106, "bbl(liq)/d" },
};

const char *hart_unit_name_in_class(unsigned int code, unsigned int variable_class)
{
	for (size_t i = 0; i < ARRAY_SIZE(class_units); i++) {
		if (class_units[i].code == code && class_units[i].variable_class == variable_class)
			return class_units[i].name;
	}
	return hart_unit_name(code);
}

/* Letter case is ignored, except that milli is never taken for mega. */
static bool is_unit(const char *unit, const char *name, bool exactly)
{
	if (!unit || exactly)
		return unit && !strcmp(unit, name);
	return !strcasecmp(unit, name) && (*unit != 'M' || *name == 'M');
}

int hart_unit_code(const char *name)
{
	const char *digits = strncasecmp(name, "unit-", 5) ? name : name + 5;
	char spelled[32];

	if (*digits && !digits[strspn(digits, "0123456789")])
		return strtoul(digits, NULL, 10) <= UINT8_MAX ? (int)strtoul(digits, NULL, 10) :
								-ERANGE;

	if (!strncmp(name, "\u00b0", 2) || !strncmp(name, "\u00b5", 2)) {
		snprintf(spelled, sizeof(spelled), "%s%s", name[1] == "\u00b0"[1] ? "deg" : "u",
			 name + 2);
		name = spelled;
	}
	for (int exactly = 1; exactly >= 0; exactly--) {
		for (size_t code = 0; code < ARRAY_SIZE(units); code++) {
			if (is_unit(units[code], name, exactly))
				return (int)code;
		}
	}
	return -EINVAL;
}

int hart_unit_code_in_class(const char *name, unsigned int variable_class)
{
	for (size_t i = 0; i < ARRAY_SIZE(class_units); i++) {
		if (class_units[i].variable_class == variable_class &&
		    is_unit(class_units[i].name, name, false))
			return class_units[i].code;
	}
	return hart_unit_code(name);
}
