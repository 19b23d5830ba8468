# SPDX-License-Identifier: (GPL-2.0-only OR BSD-2-Clause)
%YAML 1.2
---
$id: http://devicetree.org/schemas/hart,rack.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Rack of HART I/O modules

maintainers:
  - The linux-hart project <maintainers@linux-hart.invalid>

description:
  Memory that mirrors the images of up to 16 I/O modules, 4096 bytes a slot.
  Cards identify themselves, so a slot needs a node only to differ from the
  defaults.

properties:
  compatible:
    const: hart,rack

  reg:
    maxItems: 1
    description: The rack window. Its size gives the number of slots.

  interrupts:
    maxItems: 1
    description: An edge after each I/O cycle that changed something. Without it the rack is polled.

  label:
    description: The rack's name in sysfs and in udev's links.

  hart,poll-interval-us:
    minimum: 500
    maximum: 20000
    default: 2000

  '#address-cells':
    const: 1

  '#size-cells':
    const: 0

patternProperties:
  '^slot@[0-9a-f]$':
    type: object
    $ref: /schemas/hart,channel.yaml#
    additionalProperties: false

    properties:
      reg:
        items:
          - maximum: 15

      label:
        description: The label of the card's IIO device.

      hart,model:
        $ref: /schemas/types.yaml#/definitions/string
        description: The card that these settings are for. Any other is left alone.
        enum: [1769sc-of4ih, 1769sc-if4ih, 1794-ie8h, 1794-oe8h, ib-il-ai-2-hart]

      hart,card-watchdog-ms:
        description:
          The card goes to fault mode if the host is silent for this long. 0 is
          off; otherwise at least 100.
        maximum: 65535
        default: 1000

      hart,handle-timeout-sec:
        description: How long a reply waits to be fetched.
        minimum: 1
        maximum: 255
        default: 10

      hart,pass-through-scheme:
        $ref: /schemas/types.yaml#/definitions/string
        description: How much polling the card does between two pass-through requests.
        enum: [two-channels, module-scan, every-channel]
        default: two-channels

      hart,sample-period-ms:
        description: 0 is as fast as the card can.
        maximum: 5000

      hart,time-stamp:
        type: boolean
        description: The card stamps each conversion.

      hart,root-threshold-percent:
        description: A square root below this reads 0.
        enum: [0, 2, 5, 10]

      hart,local-faults:
        type: boolean
        description: The module's own faults drive the fault state too.

      hart,mains-hz:
        description: The frequency to reject.
        enum: [50, 60]

      hart,hart-indicators:
        type: boolean
        description: The LEDs show HART.

      hart,status-inhibit:
        type: boolean
        description: Clear the HART status bits.

      hart,access-group:
        $ref: /schemas/types.yaml#/definitions/uint32
        description: 0 takes whichever is not locked.
        maximum: 2

      hart,lock:
        type: boolean
        description: Lock the access group.

      oversampling-ratio:
        $ref: /schemas/types.yaml#/definitions/uint32
        description: Samples in a mean.
        enum: [1, 4, 16, 32]

      hart,open-limit-microamp:
        description: An input below this is an open loop.
        default: 3200

      hart,overrange-limit-microamp:
        description: An input above this gives no value.
        default: 22500

      '#address-cells':
        const: 1

      '#size-cells':
        const: 0

    patternProperties:
      # For the cards whose channels share them. hart,channel.yaml describes them.
      '^hart,(card-mismatch-percent|fault-mode|filter-millihz|format|latch-alarms)$': true
      '^hart,(no-loop-faults|remote-fault-microamp)$': true
      '^(hart,input|output)-range-microamp$': true

      '^channel@[0-7]$':
        type: object
        $ref: /schemas/hart,channel.yaml#
        unevaluatedProperties: false

        properties:
          reg:
            items:
              - maximum: 7

        required:
          - reg

    required:
      - reg

required:
  - compatible
  - reg

additionalProperties: false

examples:
  - |
    rack@40000000 {
        compatible = "hart,rack";
        reg = <0x40000000 0x4000>;
        interrupts = <0 60 1>;
        label = "cabinet-a";
        #address-cells = <1>;
        #size-cells = <0>;

        slot@0 {
            reg = <0>;
            hart,model = "1769sc-of4ih";
            hart,card-watchdog-ms = <500>;
            #address-cells = <1>;
            #size-cells = <0>;

            channel@1 {
                reg = <1>;
                label = "FV-101";
                hart,output-enable;
                hart,fault-value-microamp = <4000>;
            };
        };

        slot@1 {
            reg = <1>;
            hart,model = "ib-il-ai-2-hart";
            hart,format = "pio";
        };
    };
