# SPDX-License-Identifier: (GPL-2.0-only OR BSD-2-Clause)
%YAML 1.2
---
$id: http://devicetree.org/schemas/hart,modem.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: HART modem on a UART

maintainers:
  - The linux-hart project <maintainers@linux-hart.invalid>

description:
  An FSK modem such as the AD5700, or an RS-485 transceiver, as a child of its
  UART. The node is also the modem's one channel. Any mode but 1200 bit/s with
  odd parity means RS-485.

allOf:
  - $ref: /schemas/hart,channel.yaml#

properties:
  compatible:
    const: hart,modem

  rts-gpios:
    maxItems: 1
    description: Keys the modem in place of the UART's RTS. Active while sending.

  io-channels:
    maxItems: 1
    description: The ADC that measures the loop, as a current or across a resistor.

  shunt-resistor-micro-ohms:
    description: That resistor.

  hart,handle-timeout-sec:
    description: How long a reply waits to be fetched.
    minimum: 1
    maximum: 255
    default: 10

  hart,baud:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: The speed of the line, in bit/s.
    minimum: 1200
    maximum: 115200
    default: 1200

  hart,parity:
    $ref: /schemas/types.yaml#/definitions/string
    description: The parity of each character.
    enum: [odd, none]
    default: odd

  hart,tags:
    $ref: /schemas/types.yaml#/definitions/string-array
    description: Find the devices with these tags, which may share a poll address.
    minItems: 1
    maxItems: 15
    items:
      pattern: '^[ -_a-z]{1,8}$'

  hart,reply-timeout-ms:
    description:
      How long a reply may take to begin. Without this, the driver chooses.
    minimum: 5
    maximum: 100000

  hart,sole-master:
    type: boolean
    description:
      Leave no pauses for another master. On RS-485, a primary master never does.

  hart,preambles:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: Send this many, and not as many as the device asks for.
    minimum: 2
    maximum: 50

  hart,busy-retries:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: How often a busy device is asked again.
    maximum: 100
    default: 10

  hart,keying:
    $ref: /schemas/types.yaml#/definitions/string
    description:
      What switches the modem to send; "timed" is the driver. That is the
      default, but on RS-485 only with rts-gpios or hart,key-inverted, and
      "modem" is otherwise.
    enum: [timed, modem, rs485]

  hart,key-inverted:
    type: boolean
    description: The modem sends while RTS is not asserted.

  hart,key-margin-us:
    description: How long RTS stays after the last stop bit.
    maximum: 50000
    default: 1000

required:
  - compatible

unevaluatedProperties: false

examples:
  - |
    serial {
        modem {
            compatible = "hart,modem";
            label = "TT-200";
            hart,sole-master;
            hart,scan-period-ms = <1000>;
        };
    };
