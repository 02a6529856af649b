package wificonf

import (
	"slices"
	"strings"
)

// A keyList has keys of wpa_supplicant.conf, with spaces between. One * in a key stands for any text.
type keyList string

func (l keyList) has(key string) bool {
	for pattern := range strings.FieldsSeq(string(l)) {
		before, after, wild := strings.Cut(pattern, "*")
		rest, begins := strings.CutPrefix(key, before)
		if key == pattern || (wild && begins && strings.HasSuffix(rest, after)) {
			return true
		}
	}
	return false
}

// whole returns the keys that a misspelt one may be meant to be.
func (l keyList) whole() []string {
	return slices.DeleteFunc(strings.Fields(string(l)), func(key string) bool { return strings.Contains(key, "*") })
}

// The keys of a network.
const (
	// basicKeys say what the network is. Each may stand only once.
	basicKeys keyList = `ssid psk sae_password key_mgmt scan_ssid priority disabled mode frequency`
	limitKeys keyList = `freq_list fixed_freq bssid bssid_accept bssid_whitelist bssid_ignore bssid_blacklist`
	// weighedKeys ask for what Rubus does anyway, or do not: see [departure].
	weighedKeys keyList = `proto pairwise group auth_alg ieee80211w scan_freq wpa_ptk_rekey mac_addr`
	// idleKeys change neither where the device joins nor how safely.
	idleKeys keyList = `id_str bgscan bg_scan_period bssid_hint proactive_key_caching peerkey mixed_cell sae_pwe
		wps_disabled wep_tx_keyidx eapol_flags mesh_* dot11mesh* no_auto_peer p2p_client_list p2p2_client_list
		go_p2p_dev_addr psk_list ap_max_inactivity dtim_period beacon_int ignore_broadcast_ssid acs pbss`
	// unheededKeys are reported, whatever their value.
	unheededKeys keyList = `group_mgmt group_rekey ocv beacon_prot transition_disable sae_pk ssid_protection mac_value
		wpa_deny_ptk0_rekey mem_only_psk sae_password_id rsn_overriding max_idle enable_4addr_mode enable_edmg
		edmg_channel disable_ht disable_ht40 disable_vht disable_he disable_eht disable_sgi disable_ldpc
		disable_max_amsdu ht vht he ht40 ht40_intolerant ht_mcs tx_stbc rx_stbc max_oper_chwidth vht_* ampdu_*
		owe_* dpp_* macsec_* mka_* multi_ap_*`
	wepKeys        keyList = `wep_key0 wep_key1 wep_key2 wep_key3`
	enterpriseKeys keyList = `eap identity anonymous_identity password phase1 phase2 ca_cert ca_cert2 ca_path ca_path2
		client_cert client_cert2 private_key private_key2 private_key_passwd private_key2_passwd dh_file dh_file2
		subject_match subject_match2 altsubject_match altsubject_match2 domain_match domain_match2 domain_suffix_match
		domain_suffix_match2 check_cert_subject check_cert_subject2 ocsp ocsp2 pac_file pcsc pin pin2 engine engine2
		engine_id engine_id2 key_id key_id2 cert_id cert_id2 ca_cert_id ca_cert_id2 eap_workaround fragment_size erp
		openssl_ciphers sim_num fils_dh_group ft_eap_pmksa_caching update_identifier roaming_consortium_selection
		machine_* imsi_*`

	networkKeys = basicKeys + " " + limitKeys + " " + weighedKeys + " " + idleKeys + " " + unheededKeys + " " +
		wepKeys + " " + enterpriseKeys
)

// The keys outside of a network, in the same groups.
const (
	weighedGlobals keyList = `ap_scan pmf passive_scan mac_addr preassoc_mac_addr`
	idleGlobals    keyList = `ctrl_interface ctrl_interface_group update_config fast_reauth eapol_version sae_pwe
		sae_groups bgscan autoscan disable_scan_offload okc uuid auto_uuid device_name device_type config_methods
		manufacturer model_name model_number serial_number os_version p2p_* wps_* persistent_reconnect dot11rsna*
		bss_max_count bss_expiration_age bss_expiration_scan_count filter_ssids ignore_old_scan_res initial_freq_list
		scan_cur_freq sched_scan_* rand_addr_lifetime gas_* opensc_engine_path pkcs11_engine_path pkcs11_module_path
		openssl_ciphers load_dynamic_eap pcsc_reader pcsc_pin external_sim user_mpm max_peer_links mesh_*
		max_num_sta ap_isolate beacon_int dtim_period`
	unheededGlobals keyList = `driver_param filter_rssi interworking auto_interworking hs20 hessid access_network_type
		ext_password_backend wowlan_triggers disable_btm key_mgmt_offload sae_check_mfp extended_key_id rsn_overriding
		mbo_cell_capa non_pref_chan oce dpp_*`

	globalKeys = "country network freq_list " + weighedGlobals + " " + idleGlobals + " " + unheededGlobals
)

// The values of key_mgmt.
const (
	pskMethods        keyList = `WPA-PSK WPA-PSK-SHA256`
	enterpriseMethods keyList = `WPA-EAP WPA-EAP-* FT-EAP FT-EAP-* IEEE8021X FILS-* FT-FILS-* OSEN`
	otherMethods      keyList = `FT-PSK FT-SAE SAE-EXT-KEY FT-SAE-EXT-KEY OWE DPP WPA-NONE WPS`
)

// words splits a value that is a list.
func words(value string) []string {
	return strings.FieldsFunc(value, func(r rune) bool { return strings.ContainsRune(" \t\u00a0,\"", r) })
}

// departure says what Rubus does in place of what a weighed key asks for. It is empty if that is the same.
func departure(key, value string) string {
	allows := func(names keyList) bool { return slices.ContainsFunc(words(strings.ToUpper(value)), names.has) }
	switch {
	case key == "proto" && !allows("RSN WPA2"):
		return "the network is joined with WPA2, and not with the first WPA"
	case key == "pairwise" && !allows("CCMP"):
		return "the network is joined with CCMP only"
	case key == "group" && (!allows("CCMP") || !allows("TKIP")):
		return "the group cipher may be CCMP or TKIP"
	case key == "auth_alg" && !allows("OPEN SAE"):
		return "Rubus does neither shared-key authentication nor LEAP"
	case (key == "ieee80211w" || key == "pmf") && !allows("1 3"):
		return "management frames are protected if the access point and the radio can, and else are not"
	case key == "scan_freq":
		return "every channel is scanned; freq_list keeps a network to some"
	case key == "wpa_ptk_rekey" && !allows("0"):
		return "the access point alone decides when keys are renewed"
	case (key == "mac_addr" || key == "preassoc_mac_addr") && !allows("0"):
		return "the radio keeps its own address"
	case key == "ap_scan" && !allows("1"):
		return "networks are found by scanning, so a hidden one needs scan_ssid=1"
	case key == "passive_scan" && !allows("0"):
		return "scans send probe requests where the region allows that"
	case unheededKeys.has(key) || unheededGlobals.has(key):
		return "Rubus has no such setting"
	}
	return ""
}
