/* SPDX-License-Identifier: GPL-2.0 */
/* The AD74416H's registers, under the names that its data sheet gives them. */
#ifndef HARTSIM_CHIP_REGISTERS_H
#define HARTSIM_CHIP_REGISTERS_H

#define NOP			0x00
#define CH_FUNC_SETUP(n)	(0x01 + 12 * (n))
#define ADC_CONFIG(n)		(0x02 + 12 * (n))
#define DIN_CONFIG0(n)		(0x03 + 12 * (n))
#define DIN_CONFIG1(n)		(0x04 + 12 * (n))
#define OUTPUT_CONFIG(n)	(0x05 + 12 * (n))
#define RTD_CONFIG(n)		(0x06 + 12 * (n))
#define FET_LKG_COMP(n)		(0x07 + 12 * (n))
#define DO_EXT_CONFIG(n)	(0x08 + 12 * (n))
#define I_BURNOUT_CONFIG(n)	(0x09 + 12 * (n))
#define DAC_CODE(n)		(0x0a + 12 * (n))
#define DAC_ACTIVE(n)		(0x0c + 12 * (n))
#define GPIO_CONFIG		0x32
#define PWR_OPTIM_CONFIG	0x38
#define ADC_CONV_CTRL		0x39
#define DIAG_ASSIGN		0x3a
#define WDT_CONFIG		0x3b
#define DIN_COMP_OUT		0x3e
#define ALERT_STATUS		0x3f
#define LIVE_STATUS		0x40
#define ADC_RESULT_UPR(n)	(0x41 + 2 * (n))
#define ADC_RESULT(n)		(0x42 + 2 * (n))
#define ADC_DIAG_RESULT		0x49
#define LAST_ADC_RESULT_UPR	0x4d
#define LAST_ADC_RESULT		0x4e
#define DIN_COUNTER		0x4f
#define SUPPLY_ALERT_STATUS	0x57
#define CHANNEL_ALERT_STATUS(n) (0x58 + (n))
#define ALERT_MASK		0x5c
#define SUPPLY_ALERT_MASK	0x5d
#define CHANNEL_ALERT_MASK(n)	(0x5e + (n))
#define READ_SELECT		0x6e
#define BURST_READ_SEL		0x6f
#define THERM_RST		0x73
#define CMD_KEY			0x74
#define BROADCAST_CMD_KEY	0x75
#define SCRATCH			0x76
#define GENERIC_ID		0x7a
#define SILICON_REV		0x7b
#define SILICON_ID		0x7d
#define HART_ALERT_STATUS(n)	(0x80 + 16 * (n))
#define HART_RX(n)		(0x81 + 16 * (n))
#define HART_TX(n)		(0x82 + 16 * (n))
#define HART_FCR(n)		(0x83 + 16 * (n))
#define HART_MCR(n)		(0x84 + 16 * (n))
#define HART_RFC(n)		(0x85 + 16 * (n))
#define HART_TFC(n)		(0x86 + 16 * (n))
#define HART_ALERT_MASK(n)	(0x87 + 16 * (n))
#define HART_CONFIG(n)		(0x88 + 16 * (n))
#define HART_TX_PREM(n)		(0x89 + 16 * (n))
#define HART_EVDET(n)		(0x8a + 16 * (n))
#define HART_CH_RESET(n)	(0x8c + 16 * (n))
#define HART_GPIO_IF_CONFIG	0xc0
#define HART_GPIO_MON_CONFIG	0xc1

/* CH_FUNC_SETUP */
enum {
	HIGH_IMP,
	VOUT,
	IOUT,
	VIN,
	IIN_EXT_PWR,
	IIN_LOOP_PWR,
	IOUT_HART = 10,
	IIN_EXT_PWR_HART,
	IIN_LOOP_PWR_HART,
};

/* ADC_CONFIG */
#define CONV_RATE(word)	 ((word) >> 8 & 15)
#define CONV_RANGE(word) ((word) >> 4 & 7)
#define CONV_MUX(word)	 ((word) >> 0 & 7)

enum {
	MUX_TERMINAL,
	MUX_SHUNT,
	MUX_GROUND = 4,
};

/* OUTPUT_CONFIG */
#define AVDD_SELECT	    0xc000
#define AVDD_TRACK	    0x8000
#define ALARM_DEG_PERIOD    0x1000
#define WAIT_LDAC_CMD	    0x0400
#define VIOUT_DRV_EN_DLY    0x0200
#define HART_COMPL_SETTLED  0x0100
#define VOUT_RANGE	    0x0080
#define SLEW_EN(word)	    ((word) >> 5 & 3)
#define SLEW_LIN_STEP(word) ((word) >> 3 & 3)
#define SLEW_LIN_RATE(word) ((word) >> 1 & 3)
#define I_LIMIT		    0x0001

enum {
	SLEW_OFF,
	SLEW_LINEAR,
	SLEW_HART_COMPL,
};

/* PWR_OPTIM_CONFIG */
#define REF_EN	       0x2000

/* ADC_CONV_CTRL */
#define ADC_RDY_CTRL   0x2000
#define CONV_SEQ(word) ((word) >> 8 & 3)
#define DIAG_EN	       0x00f0
#define CONV_EN	       0x000f

enum {
	SEQ_IDLE,
	SEQ_SINGLE,
	SEQ_CONTINUOUS,
};

/* WDT_CONFIG */
#define WDT_EN		    0x0010
#define WDT_TIMEOUT	    0x000f

/* ALERT_STATUS */
#define RESET_OCCURRED	    0x0001
#define SUPPLY_ERR	    0x0004
#define SPI_ERR		    0x0008
#define TEMP_ALERT	    0x0010
#define ADC_ERR		    0x0020
#define CHANNEL_ALERT(n)    (0x0100 << (n))
#define HART_ALERT(n)	    (0x1000 << (n))
#define CHANNEL_ALERTS	    0x0f00
#define HART_ALERTS	    0xf000

/* LIVE_STATUS */
#define SUPPLY_STATUS	    0x0001
#define ADC_BUSY	    0x0002
#define ADC_DATA_RDY	    0x0004
#define TEMP_ALERT_STATUS   0x0008
#define ANALOG_IO_STATUS(n) (0x1000 << (n))

/* SUPPLY_ALERT_STATUS */
#define CAL_MEM_ERR	    0x0001
#define AVDD_LO_ERR	    0x0020
#define AVDD_HI_ERR	    0x0040

/* CHANNEL_ALERT_STATUS */
#define ANALOG_IO_SC	    0x0010
#define ANALOG_IO_OC	    0x0020
#define VIOUT_SHUTDOWN	    0x0040

/* HART_ALERT_STATUS */
#define GAP_ERR		    0x0001
#define PARITY_ERR	    0x0002
#define FRAME_ERR	    0x0004
#define RX_OVERFLOW_ERR	    0x0008
#define RX_FIFO_ALERT	    0x0010
#define TX_FIFO_ALERT	    0x0020
#define TX_COMPLETE	    0x0040
#define CD_EDGE_DET	    0x0080
#define CD		    0x0100
#define RX_SOM		    0x0200
#define RX_CMD		    0x0400
#define RX_BCNT		    0x0800
#define RX_EOM		    0x1000
#define HART_ALERT_SOURCES  0x1eff
#define FRM_MON_STATE_SHIFT 13

/* HART_RX */
#define RFPE		    0x0200
#define RFFE		    0x0400
#define RFGI		    0x0800

/* HART_FCR */
#define TFTRIG(word)	    ((word) >> 8 & 31)
#define RFTRIG(word)	    ((word) >> 3 & 31)
#define TFCLR		    0x0004
#define RFCLR		    0x0002
#define FIFOEN		    0x0001

/* HART_CONFIG */
#define MODEM_PWRUP	    0x0001
#define MODEM_DUPLEX	    0x0002
#define CD_EDGE_SEL(word)   ((word) >> 2 & 3)
#define AUTO_CLR_RTS	    0x0010
#define TX_1B_AFTER_RTS	    0x0020
#define EVENT_DET_SEL(word) ((word) >> 6 & 3)
#define FRM_MON_EN	    0x0100
#define RX_ALL_CHARS	    0x0200
#define FRM_MON_RST_CD	    0x0400
#define FRM_MON_RST_GAP	    0x0800
#define FRM_MON_RX_PREMX2   0x1000
#define CD_EXTD_QUAL	    0x2000

enum {
	EDGE_FALLING,
	EDGE_RISING,
	EDGE_ANY,
};

#endif /* HARTSIM_CHIP_REGISTERS_H */
