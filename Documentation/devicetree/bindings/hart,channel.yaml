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

  hart,analog-only:
    type: boolean
    description: Switch HART off.

  hart,format:
    $ref: /schemas/types.yaml#/definitions/string
    description: What an IIO raw value counts.
    enum: [engineering, proportional, pid, percent]
    default: engineering

  hart,output-enable:
    type: boolean
    description: Switch the output on when the driver loads.

  hart,initial-microamp:
    description: The value that the output starts at.
    maximum: 25000
    default: 4000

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
    enum: [hold, value]

  hart,fault-value-microamp:
    maximum: 25000
    default: 4000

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
    description: Range and clamp alarms stay until they are unlatched.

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

  hart,slot-codes:
    $ref: /schemas/types.yaml#/definitions/uint32-array
    description: Device variables to read besides the four dynamic ones.
    minItems: 1
    maxItems: 8
    items:
      maximum: 255

dependencies:
  hart,clamp-low-microamp: ['hart,clamp-high-microamp']

additionalProperties: true
