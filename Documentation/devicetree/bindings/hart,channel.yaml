# SPDX-License-Identifier: (GPL-2.0-only OR BSD-2-Clause)
%YAML 1.2
---
$id: http://devicetree.org/schemas/hart,channel.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Settings of a HART channel

maintainers:
  - The linux-hart project <maintainers@linux-hart.invalid>

select: false

properties:
  label:
    description: At most 31 printable ASCII characters, without a slash.
    pattern: '^[ -.0-~]{0,31}$'

  output-range-microamp:
    description: 0 to 20 mA needs hart,analog-only.
    items:
      - enum: [0, 4000]
      - const: 20000

  output-range-microvolt:
    description: The two ends of a voltage output's range, which is 0 or -10 V to 10 V.
    minItems: 2
    maxItems: 2

  hart,analog-only:
    type: boolean
    description: Switch HART off.

  hart,format:
    $ref: /schemas/types.yaml#/definitions/string
    description: What an IIO raw value counts.
    enum: [engineering, proportional, pid, percent, square-root, unsigned, converter,
           percent-namur, percent-3-21, percent-2-22, ib-il, pio]
    default: engineering

  hart,output-enable:
    type: boolean
    description: Switch the output on when the driver loads.

  hart,initial-microamp:
    description: The value that the output starts at.
    maximum: 25000
    default: 4000

  hart,initial-microvolt:
    description: The value that a voltage output starts at. The default is 0 V.

  hart,clamp-low-microamp:
    description: The least current that the output drives.
    maximum: 25000

  hart,clamp-high-microamp:
    description: The most current that the output drives.
    maximum: 25000

  hart,ramp-microamp-per-sec:
    description: The fastest that the output moves. 0 is no limit.
    default: 0

  hart,fault-mode:
    $ref: /schemas/types.yaml#/definitions/string
    description:
      What the output does when a watchdog trips. The default is "value" if
      there is a fault value, and otherwise "hold".
    enum: [hold, value, minimum, maximum, "off"]

  hart,fault-value-microamp:
    maximum: 25000
    default: 4000

  hart,fault-value-microvolt:
    description: For a voltage output. The default is 0 V.

  hart,idle-mode:
    $ref: /schemas/types.yaml#/definitions/string
    description:
      What the output does when the driver unloads. The default is "value" if
      there is an idle value, and otherwise "hold".
    enum: [hold, value]

  hart,idle-value-microamp:
    maximum: 25000
    default: 4000

  hart,idle-to-fault:
    type: boolean
    description: A fault that finds the card idle drives the fault state.

  hart,hold-for-init:
    type: boolean
    description: After idle or fault mode, hold the output until it is set to its present value.

  hart,latch-alarms:
    type: boolean
    description:
      An output's range, clamp or open-wire alarms, or an input's limit alarms,
      stay until they are unlatched.

  hart,interrupt-low:
    type: boolean
    description: The module signals a low alarm to its backplane.

  hart,interrupt-high:
    type: boolean
    description: The module signals a high alarm to its backplane.

  hart,app-watchdog-ms:
    description:
      Drive the fault state if the output is not written for this long. 0 is
      off; otherwise at least 100.
    maximum: 3600000
    default: 0

  hart,variable-codes:
    $ref: /schemas/types.yaml#/definitions/uint32-array
    description: Device variables to read besides the four dynamic ones.
    minItems: 1
    maxItems: 8
    items:
      maximum: 255

  hart,scan-command:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: The command that polls each device. 0 polls nothing.
    enum: [0, 1, 2, 3, 9, 33]
    default: 3

  hart,scan-period-ms:
    description: 0 polls without rest.
    maximum: 3600000
    default: 0

  hart,last-poll-address:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: The search for devices goes from 0 to this address.
    maximum: 63
    default: 15

  hart,acknowledge-changes:
    type: boolean
    description: Clear a device's "configuration changed" flag once it has been read again.

  hart,burst:
    $ref: /schemas/types.yaml#/definitions/string
    description: Whether to switch burst mode on in one device, or off in all.
    enum: [as-found, "off", "on"]
    default: as-found

  hart,burst-command:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: The command that it bursts.
    enum: [1, 2, 3, 9, 33]
    default: 3

  hart,burst-address:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: The poll address of the device that is to burst. Without it, the first device does.
    maximum: 63

  hart,secondary-master:
    type: boolean
    description: Be the secondary master, and not the primary.

  hart,retries:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: How often a read is tried again.
    maximum: 11
    default: 3

  hart,retry-writes:
    type: boolean
    description: Try a write again too, though the device may have acted on it.

  hart,low-limit-microamp:
    description: An input below this raises an alarm.

  hart,high-limit-microamp:
    description: An input above this raises an alarm.

  hart,deadband-microamp:
    description: How far back from its limit an input must come for the alarm to clear.

  hart,mismatch-microamp:
    description: An input this far from what its device reports raises an alarm. 0 is off.

  hart,input-range-microamp:
    description: 0 to 20 mA needs hart,analog-only.
    items:
      - enum: [0, 4000]
      - const: 20000

  hart,input-range-microvolt:
    description: The two ends of a voltage range. It needs hart,analog-only.
    minItems: 2
    maxItems: 2

  hart,low-limit-microvolt:
    description: As for a current.

  hart,high-limit-microvolt:
    description: As for a current.

  hart,deadband-microvolt:
    description: As for a current.

  hart,filter-millihz:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: One of the card's input filters.

  hart,no-loop-faults:
    type: boolean
    description: Do not detect open or shorted loops.

  hart,remote-fault-microamp:
    description: The current past which a transmitter signals its failure. 0 is off.
    maximum: 22000

  hart,digital:
    type: boolean
    description: The output is either on or off.

  hart,digital-hold:
    type: boolean
    description: A fault holds a digital output, and does not reset it.

  hart,allow-secondary:
    type: boolean
    description: Make room on the loop for a secondary master.

  hart,card-mismatch-percent:
    description: The module's own threshold for a mismatch. 0 is off; otherwise at least 5.
    maximum: 31

  hart,card-polling:
    type: boolean
    description: The card polls the devices, and not the driver.

dependencies:
  hart,clamp-low-microamp: ['hart,clamp-high-microamp']

additionalProperties: true
